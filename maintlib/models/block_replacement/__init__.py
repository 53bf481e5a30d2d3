"""Block replacement of a series system: Kashtanov's model.

inputs.py       an element
processes.py    the failures of one element, under renewal or minimal repair
totals.py       their sums over the system
table.py        those sums as piecewise polynomials, for a quick search
system.py       the three criteria, (8), (10) and (11): begin here
optimum.py      the best period by each criterion
pricing.py      the same periods priced under other lives
"""
