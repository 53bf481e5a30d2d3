"""Lives estimated from failure records.

Start at `fit.py`. Its `fit_life` checks the `arguments`, picks an estimator, and returns a
`LifeFit`. Each estimator has a module, and returns an `Estimate`, as `estimate.py` defines it.

    maximum_likelihood   one named family, with `intervals` and the draws of `bootstrap`
    selection            `best`: the family with the lowest AIC
    weibayes             records with no failure, under a known spread
    bayes                one family under a user's prior
    averaging            `auto`: all candidates, weighed by their evidence
    third_parameter      `weibull3` and `limited_weibull`
    modes                one estimate for each failure mode

They rest on these:

    kinds                which kinds can be fitted, and their parameters
    likelihood           the likelihood of censored, truncated records, and AIC
    weibull_profile      the Weibull likelihood with its scale solved for
    binning              a few hundred rows in place of many
    priors, posterior    the Bayesian model, with `two_parts` for mixtures and competing modes
    importance           a posterior's evidence, and a sample of it
    sampling             Metropolis steps and systematic resampling

`nonparametric` assumes no distribution, and `diagnostics` tests a fit against its records.
"""
