# Two kinds of scheduled service for a pumping station, written as a tree. Every life, time and cost is made up.
model: banzak
title: A service calendar for a pumping station (made up)
time_unit: hours
currency: EUR
horizon: 50000
elements:
- name: pump set
  count: 2              # both sets must work
  parts:
  - name: seal
    life: {kind: weibull, shape: 2.5, scale: 4000}
    repair_time: 8
    repair_cost: 2500
    service_time: 1
    service_cost: 200
  - name: bearing
    life: {kind: dn, mean: 16000, cv: 0.4}
    repair_time: 24
    repair_cost: 9000
    service_time: 3
    service_cost: 500
    replacement_probability: 0.4    # the share of services that also need a new housing
    replacement_time: 4
    replacement_cost: 1500
- name: fans
  life: {kind: dn, mean: 9000, cv: 0.6}
  units: 3
  needed: 2
  repair_time: 4
  repair_cost: 1800
  service_time: 1
  service_cost: 350
- name: controller
  life: {kind: exponential, mean: 40000}
  repair_time: 3
  repair_cost: 1200
  serviceable: false
policy:
  kind: scheduled
  diagnosis_time: 0.5
  diagnosis_cost: 100
  services:
  - {period: 2000, elements: [seal]}
  - {period: 6000, elements: [bearing, fans]}
