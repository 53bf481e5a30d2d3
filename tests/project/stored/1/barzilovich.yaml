model: barzilovich
life: {kind: mixture, parts: [{weight: 0.2, life: {kind: dn, mean: 200, cv: 0.5}}, {weight: 0.8, life: {kind: gompertz, shape: 0.01, rate: 0.005}}]}
emergency_time: 20
preventive_time: 4
mission: 10
age: {kind: uniform, low: 500, high: 900}
