model: ushakov
life: {kind: weibull, data: records.csv}
failure_cost: 1e3
preventive_cost: 100
discount_rate: 1e-5
age: 900
horizon: 1000
periods: 2
ages: {a: 100, b: 900}
bootstrap: 100
