model: kashtanov
elements:
  - {name: "<script>x</script> $a$ {{ 7*7 }} \\alpha 'q' Насос", life: {kind: gamma, shape: 3, scale: 400}, repair_time: 10, repair_cost_rate: 90, count: 2}
  - {name: drive, life: {kind: weibull, shape: 2, scale: 3000}, repair_time: 6, repair_cost_rate: 50, repair: minimal}
preventive_time: 4
preventive_cost_rate: 50
mission: 24
period: 1000
