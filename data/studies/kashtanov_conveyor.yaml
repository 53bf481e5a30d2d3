# A made-up conveyor line, whose elements are read from a table. Every figure is invented.
model: kashtanov
title: Overhaul of a conveyor line (made up)
time_unit: hours
currency: EUR
elements: example:made_up_conveyor.csv
preventive_time: 12
preventive_cost_rate: 650
mission: 120
period: 8000
