# A made-up transmitter tube that must be ready for a ten-hour watch.
model: barzilovich
title: Transmitter tube (made up)
time_unit: hours
life: {kind: weibull, shape: 2.5, scale: 1000}
emergency_time: 20
preventive_time: 4
mission: 10
age: 800
