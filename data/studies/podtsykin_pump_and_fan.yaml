# A made-up pump and fan that are inspected on the same round.
model: podtsykin
title: One inspection round for a pump and a fan (made up)
time_unit: days
currency: kEUR
subsystems:
  - name: pump
    wear: {kind: hyperbolic, speed: {kind: gamma, shape: 4, scale: 0.0025}}
    failure: {kind: rising, rate: 0.002}
    income: [10, 2]
    inspection_cost: 5
    downtime_cost: 10
    actions:
      - {name: leave, when: working, restores: 0, cost: 0}
      - {name: service, when: working, restores: {kind: uniform, low: 0.4, high: 0.8}, cost: 25, downtime: 1}
      - {name: overhaul, when: working, restores: 1, cost: 60, downtime: 2}
      - {name: repair, when: failed, restores: 0.2, cost: 80, downtime: 2}
      - {name: replace, when: failed, restores: 1, cost: 130, downtime: 3}
  - name: fan
    wear: {kind: hyperbolic, speed: {kind: gamma, shape: 9, scale: 0.002}}
    failure: {kind: weibull, shape: 2, scale: 90}
    income: [6, 3]
    inspection_cost: 2
    downtime_cost: 6
    actions:
      - {name: leave, when: working, restores: 0, cost: 0}
      - {name: service, when: working, restores: 0.7, cost: 15, downtime: 0.5}
      - {name: replace, when: failed, restores: 1, cost: 90, downtime: 2}
period: [2, 80]
