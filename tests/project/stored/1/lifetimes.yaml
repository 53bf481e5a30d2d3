model: lifetimes
life: {kind: best, data: records.csv, columns: {time: hours}, failure_codes: [F]}
