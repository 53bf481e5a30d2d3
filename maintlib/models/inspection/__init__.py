"""Podtsykin's model: how often to inspect, and what to do at each level of wear.

A system of independent subsystems is inspected every τ. An inspection finds each subsystem
working or failed, with some wear from 0 (new) to 1 (worn out), and an action follows. We seek
the period τ, and a policy for each subsystem, with the greatest long-run income per unit of time.

The modules, in the order in which to read them:

    inputs, failures    a subsystem, its actions, and the two hazard rates
    grid                wear as a finite set of levels
    integral            one period of running: the transition probabilities and the income
    increments          the same for wear with independent increments, such as a gamma process
    stages, process     the Markov decision process of one subsystem at one period
    policy_iteration    a faster solver for that process
    policies            a policy as ranges of wear
    refinement          a grid that is fine enough
    period_search       the best period; `paper_search` is the paper's own method
    planning            `optimal_inspection`, with its `arguments` and its results, the `plans`

    sampled_paths, control_limits    Monte Carlo in place of the grid, for wear of `kind: auto`
    schedules, what_if               a plan against maintenance by time, and under other inputs
    simulating, replay               a policy followed on simulated wear, and on recorded wear
"""
