# A made-up gearbox, a fifth worn. Will it need attention at the stop five months from now?
model: baranov
title: The gearbox at the next stop (made up)
time_unit: months
wear_rate: 0.1
failure_rate: 0.01
state: 0.2
time: 5
interval: [0, 0.7]
modes:
  - {name: run derated, wear_rate: 0.05, failure_rate: 0.008}
  - {name: service first, restores: 0.75}
