"""Degradation on a scale of wear from 0, new, to 1, worn out.

kernel        Baranov and Matrosov's transition function, and the forecasts that it gives
processes     the three published processes: Baranov's, Podtsykin's and the gamma process
user_defined  a user's own process with independent increments
curves        the shape of a path in the general model, `kind: auto`
paths         the random paths of that model
monte_carlo   the kernel's forecast, on those paths
inputs        a process as the input of another model

The estimation of all these from inspection records is in `maintlib.fitting.wear`.
"""
