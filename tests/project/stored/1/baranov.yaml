model: baranov
wear_rate: {data: "example:alloy_a_cracks.csv", new: 0.9, worn_out: 1.6}
failure_rate: 0.001
state: 0.4
time: 30
interval: [0.1, 0.7]
restores: 0.5
modes: [{name: "<script>x</script> $a$ {{ 7*7 }} \\alpha 'q' Насос", wear_rate: 0.002}]
