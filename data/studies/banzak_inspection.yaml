# How often to inspect a small radar, and at what wear to renew. Every life, time and cost is made up.
model: banzak
title: Inspecting a small radar (made up)
time_unit: hours
currency: EUR
elements: example:small_radar.csv
horizon: 40000
policy:                 # today's rule, which the search tries to beat
  kind: condition
  period: 1000
  threshold: 0.6
  diagnosis_time: 0.5
  diagnosis_cost: 20
optimise: true
