"""Banzak's simulation of a maintained system, and the search for its best policy.

Begin with `kernel`, which holds the paper's formulas (3) to (13) and its three flow charts.

The inputs
    elements      the system, as a tree of elements
    policies      scheduled service, inspection at a fixed period, adaptive inspection
    system        the elements over a horizon, with their prices and lives as arrays

One run
    kernel        the compiled loop
    layout        the records that the loop reads and writes
    sampling      the tables from which it draws lives
    diffusion     the Wiener process of wear, which may replace the paper's
    plans         a system under one policy, laid out for the loop
    traces        the history of one run

Many runs
    runner        random numbers, batches and threads
    work          the limits on the work of a simulation
    estimates     means and standard errors
    runs          `simulate_maintenance`
    exact         the renewal function, as a second method

The best policy
    goal          the objective, and the floor on MTBF
    settings      the periods, leads and thresholds that are worth trying
    candidates    the scoring of policies on common random numbers
    search        `optimise_maintenance`
    surroundings  the settings around a policy

The strategies compared
    grouping      which elements share a kind of scheduled service
    comparison    each strategy at its own best, and their ranking
    break_even    the error and the price at which inspection stops paying
"""
