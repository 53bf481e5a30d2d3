# A made-up radar station of 30 elements, ten of them redundant groups. Every life, time and cost is invented.
model: comparison
title: Maintaining a radar station (made up)
time_unit: hours
currency: EUR
elements: example:radar_station.csv
horizon: 60000
diagnosis_time: 1.5   # an inspection measures every serviceable element
diagnosis_cost: 700
visit_time: 0.5       # a scheduled visit measures nothing
visit_cost: 250
