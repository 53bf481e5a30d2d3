"""Can the records carry the advice? One mechanism answers for every model.

Records leave the truth unknown. A *possible truth* is one thing that could have produced them: a
set of lives, a process of repair, a process of wear. A model subclasses `Decision`, and supplies

1. its *options*, of which one is the *baseline*: running to failure, say, or today's practice;
2. the *cost* c(a, θ) of each option a under one possible truth θ;
3. its *assumptions*, each with the *doubts* that the records raise against it. A doubt is another
   possible truth, with the finding that suggests it.

It also says what its records gave: the fitted truth, draws θ₁ ... θₙ from the uncertainty about
it, and the size of the sample. For models of lives, `studies.lives.decision` supplies all that,
and the usual assumptions too. The rest is done here:

    advice        a* = the option with the least mean of c(a, θᵢ)             `decision`
    saving        1 - c(a*, θ) / c(baseline, θ)                               `outcomes`
    regret        c(a*, θ) / minₐ c(a, θ) - 1                                 `outcomes`
    sample size   fails if the regret is too often large among the draws      `sample_size`
    assumptions   each fails if the advice would do harm under a doubt        `doubts`

docs/methods/evidence.md gives the method and its limits.
"""
