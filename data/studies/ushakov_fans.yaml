# Nelson's 70 generator fans: real lives that hardly age, so prevention does not pay. The costs are assumed.
model: ushakov
title: Generator fans (real lives, assumed costs)
time_unit: hours
currency: EUR
life: {kind: weibull, data: "example:generator_fans.csv"}
failure_cost: 2000
preventive_cost: 400
age: 10000
horizon: 8000
periods: 4
