model: comparison
elements:
  - name: "<script>x</script> $a$ {{ 7*7 }} \\alpha 'q' Насос"
    parts:
      - {name: seal, life: {kind: dn, mean: 3000, cv: 0.4}, repair_time: 6, repair_cost: 900, service_time: 1, service_cost: 100}
  - {name: fans, life: {kind: weibull, shape: 2, scale: 4000}, units: 3, needed: 2, repair_time: 2, repair_cost: 500, service_time: 1, service_cost: 90}
horizon: 10000
replications: 300
seed: 1
diagnosis_time: 0.5
diagnosis_cost: 20
