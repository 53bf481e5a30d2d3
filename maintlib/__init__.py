"""When to maintain, inspect or replace equipment."""

from maintlib._bundle import example
from maintlib._errors import ConvergenceError, InputError
from maintlib._version import __version__
from maintlib.laws import DN, Exponential, Fixed, Gamma, Gompertz, Law, Lognormal, Mixture, Normal, Uniform, Weibull
from maintlib.models.age_replacement import (
    optimal_readiness_age,
    optimal_replacement_age,
    readiness,
    replacement_cost_rate,
)
from maintlib.models.block_elements import SeriesElement
from maintlib.models.block_replacement import block_criteria, optimal_block_periods
from maintlib.models.budget import forecast_replacements
from maintlib.models.degradation.fitting import fit_wear
from maintlib.models.degradation.kernel import sample_wear_paths, wear_forecast, wear_transition_matrix
from maintlib.models.degradation.wear_laws import BaranovWear, GammaWear, HyperbolicWear
from maintlib.models.inspection.planning import inspection_process, optimal_inspection
from maintlib.models.inspection.simulating import simulate_inspection
from maintlib.models.inspection.subsystems import Action, RisingFailure, Subsystem, WeibullFailure
from maintlib.models.simulation.elements import Component
from maintlib.models.simulation.optimising import optimise_maintenance
from maintlib.models.simulation.policies import Adaptive, OnCondition, Scheduled, Service
from maintlib.models.simulation.simulating import simulate_maintenance
from maintlib.models.staging import StagedJob, completion_transform, mean_completion_time, optimal_stages
from maintlib.models.staging_checks import completion_series, simulate_completion
from maintlib.models.staging_deadlines import completion_probability, completion_quantile, stages_for_deadline
from maintlib.numerics.mdp import solve_mdp
from maintlib.numerics.renewal import renewal_function
from maintlib.records.empirical import kaplan_meier
from maintlib.records.failure_records import read_failures
from maintlib.records.fitting import fit_life
from maintlib.records.wear_records import read_wear
from maintlib.reports.report import report
from maintlib.studies.result import Result
from maintlib.studies.solving import solve

__all__ = [
    "Action",
    "Adaptive",
    "BaranovWear",
    "Component",
    "ConvergenceError",
    "DN",
    "Exponential",
    "Fixed",
    "Gamma",
    "GammaWear",
    "Gompertz",
    "HyperbolicWear",
    "InputError",
    "Law",
    "Lognormal",
    "Mixture",
    "Normal",
    "OnCondition",
    "Result",
    "RisingFailure",
    "Scheduled",
    "SeriesElement",
    "Service",
    "StagedJob",
    "Subsystem",
    "Uniform",
    "Weibull",
    "WeibullFailure",
    "__version__",
    "block_criteria",
    "completion_probability",
    "completion_quantile",
    "completion_series",
    "completion_transform",
    "example",
    "fit_life",
    "fit_wear",
    "forecast_replacements",
    "inspection_process",
    "kaplan_meier",
    "mean_completion_time",
    "optimal_block_periods",
    "optimal_inspection",
    "optimal_readiness_age",
    "optimal_replacement_age",
    "optimal_stages",
    "optimise_maintenance",
    "read_failures",
    "read_wear",
    "readiness",
    "renewal_function",
    "replacement_cost_rate",
    "report",
    "sample_wear_paths",
    "simulate_completion",
    "simulate_inspection",
    "simulate_maintenance",
    "solve",
    "solve_mdp",
    "stages_for_deadline",
    "wear_forecast",
    "wear_transition_matrix",
]
