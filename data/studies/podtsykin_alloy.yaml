# From real wear paths to a period and a policy. The cracks are Lu and Meeker's (see ../README.md).
# Every cost, the income and the effect of each action are assumed.
model: podtsykin
title: Inspecting an Alloy-A bracket for cracks (real paths, assumed costs)
time_unit: kilocycles
currency: EUR
subsystems:
  - name: bracket
    # A crack grows faster as it lengthens. Its length to the power -1.5 changes at a steady pace.
    wear: {kind: best, data: "example:alloy_a_cracks.csv", new: 0.90, worn_out: 1.60, exponent: -1.5}
    failure: {kind: rising, rate: 0}  # it fails only when the crack reaches 1.60 inches
    income: [20, 20]
    inspection_cost: 3
    actions:
      - {name: leave, when: working, restores: 0, cost: 0}
      - {name: replace, when: working, restores: 1, cost: 600}
      - {name: rebuild, when: failed, restores: 1, cost: 6000}
period: [4, 120]
