# The overhaul of a made-up standby generator. Every rate and duration is invented.
model: shayakhmetov
title: Overhaul of a standby generator (made up)
time_unit: hours
work: 40
check: 0.5
demand_rate: 0.05
readiness: 1.5
failures:
  - {rate: 0.02, repair: 3}
  - {rate: 0.01, repair: 8}
deadline: 72
