"""Degradation estimated from inspection records.

fit                  `fit_wear`, which uses all the rest, and its result
readings             measurements as each unit's path of wear

The published processes:
steps                paths cut into steps, and the likelihood of each
maximum_likelihood   the estimates, and the confidence interval of the rate

The general model, `kind: auto`:
panel                paths as arrays of ages and wear
kalman               the likelihood of a path, and the present state of a unit
priors               the prior distribution, over six forms of path
peaks                the peak of the posterior density of one form
posterior            draws from the posterior distribution
remaining_life       the remaining useful life of each unit in service

Both:
diagnostics          signs that a model does not fit the records
"""
