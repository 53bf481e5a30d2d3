"""The made-up pump that the tests of Podtsykin's model share."""

import maintlib as ml

LEAVE = ml.Action("leave", when="working", restores=0, cost=0)
OVERHAUL = ml.Action("overhaul", when="working", restores=1, cost=60, downtime=2)
REPLACE = ml.Action("replace", when="failed", restores=1, cost=130, downtime=3)
PUMP = ml.Subsystem(
    "pump",
    wear=ml.HyperbolicWear(ml.Gamma(shape=4, scale=0.0025)),
    failure=ml.RisingFailure(0.002),
    income=(10, 2),
    inspection_cost=5,
    downtime_cost=10,
    actions=[
        LEAVE,
        ml.Action("service", when="working", restores=ml.Uniform(0.4, 0.8), cost=25, downtime=1),
        OVERHAUL,
        ml.Action("repair", when="failed", restores=0.2, cost=80, downtime=2),
        REPLACE,
    ],
)
WEARS = [PUMP.wear, ml.BaranovWear(0.01), ml.GammaWear(0.012, scale=0.08)]
FAILURES = [PUMP.failure, ml.WeibullFailure(shape=2, scale=90)]


def income(subsystem, period, **options):
    """Return the best income at one period, by the general solver."""
    return ml.solve_mdp(*ml.inspection_process(subsystem, period, **options)).gain
