# A made-up radio station. Every life, time and cost is invented.
model: kashtanov
title: Overhaul of a radio station (made up)
time_unit: hours
currency: EUR
elements:
  - {name: transmitter, life: {kind: weibull, shape: 2.5, scale: 1200}, repair_time: 12, repair_cost_rate: 90}
  - {name: drive, life: {kind: gamma, shape: 3, scale: 600}, repair_time: 20, repair_cost_rate: 60}
  - {name: power unit, life: {kind: dn, mean: 2500, cv: 0.5}, repair_time: 8, repair_cost_rate: 40, count: 2}
preventive_time: 4
preventive_cost_rate: 50
mission: 24
period: 1000
