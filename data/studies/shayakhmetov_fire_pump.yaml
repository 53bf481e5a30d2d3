# A made-up fire pump, with random durations and today's plan of three stages. Every figure is invented.
model: shayakhmetov
title: Service of a fire pump (made up)
time_unit: hours
work: {kind: weibull, shape: 4, scale: 33}
check: {kind: uniform, low: 0.5, high: 1}
demand_rate: 0.08
readiness: {kind: lognormal, mu: 0, sigma: 0.4}
failures:
  - {rate: 0.05, repair: {kind: gamma, shape: 2, scale: 2}}
stages: 3
deadline: 56
