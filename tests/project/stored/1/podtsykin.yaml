model: podtsykin
period: 20
after_failure: act
levels: 40
subsystems:
  - name: "<script>x</script> $a$ {{ 7*7 }} \\alpha 'q' Насос"
    wear: {kind: gamma_process, rate: 0.01, scale: 0.05}
    failure: {kind: weibull, shape: 2, scale: 120}
    income: [10, 2]
    inspection_cost: 5
    downtime_cost: 10
    actions:
      - {name: leave, when: working, restores: 0, cost: 0}
      - {name: "<script>x</script> $a$ {{ 7*7 }} \\alpha 'q' Насос", when: working, restores: {kind: uniform, low: 0.6, high: 1}, cost: 25, downtime: 1}
      - {name: replace, when: failed, restores: 1, cost: 130}
