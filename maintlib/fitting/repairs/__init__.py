"""The failure process of repaired units, estimated from their histories.

cycles.py        the records, cut at overhauls and at failures
mcf.py           the mean cumulative function, which needs no model
trend.py         tests of whether failures come ever faster
likelihood.py    the likelihood of Kijima's model, and its maximum for one `age_kept`
profile.py       the search over `age_kept`
residuals.py     how far the records scatter about a fit, and the test of fit
posterior.py     the weight of each kind of repair, and posterior draws
units.py         how units differ from their fleet
fleet.py         all of these for one fleet: begin here
"""
