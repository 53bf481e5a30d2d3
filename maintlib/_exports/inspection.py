from maintlib.models.inspection.planning import inspection_process, optimal_inspection
from maintlib.models.inspection.simulating import simulate_inspection
from maintlib.models.inspection.subsystems import Action, RisingFailure, Subsystem, WeibullFailure
from maintlib.numerics.mdp import solve_mdp

__all__ = [
    "Action",
    "RisingFailure",
    "Subsystem",
    "WeibullFailure",
    "inspection_process",
    "optimal_inspection",
    "simulate_inspection",
    "solve_mdp",
]
