"""Age replacement: a unit is replaced when it fails or reaches an age, whichever comes first.

The papers' formulas, as plain functions. Start here.

    ushakov         the long-run cost rate, (12) to (18)
    barzilovich     the readiness for a mission, (1) to (6)
    random_age      the mean of a quantity when the replacement age is itself random

The search for the best age.

    optimum         the public functions, which check their arguments and call the rest
    curve           a ratio against the age, its minimum, and the ages near that
    problem         the search for one life, and for arrays of assets
    cost            Ushakov's cost rate, as such a problem
    readiness       Barzilovich's readiness, as such a problem
    weibull         a quicker solution of (18) for Weibull lives

Extensions, which the papers do not have.

    discounting     costs that count for less the later they come
    failure_modes   a cost for each failure mode
    tables          the curves of many lives at once
    mean_curve      the best age when the life is uncertain
    forecast        a fleet's expected replacements, period by period
    budget          what those cost
"""
