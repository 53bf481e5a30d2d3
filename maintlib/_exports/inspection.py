from maintlib.models.inspection.planning import optimal_inspection
from maintlib.models.inspection.simulating import simulate_inspection
from maintlib.models.inspection.subsystems import Action, RisingFailure, Subsystem, WeibullFailure
from maintlib.numerics.mdp import solve_mdp

__all__ = [
    "Action",
    "RisingFailure",
    "Subsystem",
    "WeibullFailure",
    "optimal_inspection",
    "simulate_inspection",
    "solve_mdp",
]
