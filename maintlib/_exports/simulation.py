from maintlib.models.simulation.elements import Component
from maintlib.models.simulation.optimising import optimise_maintenance
from maintlib.models.simulation.policies import Adaptive, OnCondition, Scheduled, Service
from maintlib.models.simulation.simulating import simulate_maintenance

__all__ = [
    "Adaptive",
    "Component",
    "OnCondition",
    "Scheduled",
    "Service",
    "optimise_maintenance",
    "simulate_maintenance",
]
