# Made-up pump seals, with a budget for six pumps. made_up_fleet.csv varies this study in a batch.
model: ushakov
title: Pump seals (made up)
time_unit: hours
currency: EUR
life: {kind: weibull, shape: 2.5, scale: 1000}
failure_cost: 5000
preventive_cost: 1000
age: 800
horizon: 1200
periods: 6
ages: {P-101: 40, P-102: 120, P-103: 380, P-104: 430, P-105: 610, P-106: 770}
