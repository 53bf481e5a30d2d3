"""Numerical methods that know nothing of maintenance.

optimum      the global minimum of a curve
tabulation   a costly curve replaced by piecewise polynomials
newton       the maximum of a log-likelihood
confidence   the level of every confidence interval
laplace      Laplace transforms on a vertical line
inversion    a function recovered from its transform
atoms        the discrete part of a distribution
renewal      the renewal function, and interval reliability
markov       the long-run behaviour of a Markov chain
mdp          Markov and semi-Markov decision processes, whose arrays `decision_process` checks
"""
