model: shayakhmetov
work: 40
check: {kind: exponential, mean: 0.5}
readiness: 1.5
demand_rate: 0.05
failures: [{rate: 0.02, repair: {kind: lognormal, mu: 1, sigma: 0.4}}]
deadline: 60
