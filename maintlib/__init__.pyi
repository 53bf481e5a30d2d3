# The public face. Type checkers read this list, and so does `__init__.py`.

from ._errors import ConvergenceError as ConvergenceError, InputError as InputError
from ._files import example as example
from .catalogue import solve as solve
from .distributions import Law as Law
from .distributions.base import Distribution as Distribution
from .distributions.composite import Competing as Competing, Mixture as Mixture
from .distributions.families import (
    DN as DN,
    Exponential as Exponential,
    Fixed as Fixed,
    Gamma as Gamma,
    Gompertz as Gompertz,
    LimitedWeibull as LimitedWeibull,
    Lognormal as Lognormal,
    Normal as Normal,
    Uniform as Uniform,
    Weibull as Weibull,
)
from .fitting.lives.estimate import Candidate as Candidate
from .fitting.lives.fit import LifeFit as LifeFit, fit_life as fit_life
from .fitting.lives.nonparametric import (
    SurvivalEstimate as SurvivalEstimate,
    kaplan_meier as kaplan_meier,
)
from .fitting.wear.fit import WearFit as WearFit, fit_wear as fit_wear
from .fitting.wear.remaining_life import UnitLife as UnitLife, remaining_lives as remaining_lives
from .models.age_replacement.budget import Budget as Budget
from .models.age_replacement.forecast import (
    Forecast as Forecast,
    forecast_replacements as forecast_replacements,
)
from .models.age_replacement.optimum import (
    ReadinessAge as ReadinessAge,
    ReplacementAge as ReplacementAge,
    optimal_readiness_age as optimal_readiness_age,
    optimal_replacement_age as optimal_replacement_age,
    readiness as readiness,
    replacement_cost_rate as replacement_cost_rate,
)
from .models.block_replacement.inputs import SeriesElement as SeriesElement
from .models.block_replacement.optimum import (
    BestPeriods as BestPeriods,
    optimal_block_periods as optimal_block_periods,
)
from .models.block_replacement.system import (
    BlockCriteria as BlockCriteria,
    block_criteria as block_criteria,
)
from .models.degradation.kernel import (
    WearForecast as WearForecast,
    sample_wear_paths as sample_wear_paths,
    wear_forecast as wear_forecast,
    wear_transition_matrix as wear_transition_matrix,
)
from .models.degradation.paths import AutoWear as AutoWear
from .models.degradation.processes import (
    BaranovWear as BaranovWear,
    GammaWear as GammaWear,
    HyperbolicWear as HyperbolicWear,
)
from .models.degradation.user_defined import WearProcess as WearProcess
from .models.inspection.failures import (
    RisingFailure as RisingFailure,
    WeibullFailure as WeibullFailure,
)
from .models.inspection.inputs import Action as Action, Subsystem as Subsystem
from .models.inspection.planning import (
    inspection_process as inspection_process,
    optimal_inspection as optimal_inspection,
)
from .models.inspection.plans import InspectionPlan as InspectionPlan
from .models.inspection.simulating import (
    SimulatedInspection as SimulatedInspection,
    simulate_inspection as simulate_inspection,
)
from .models.repairable.process import RepairProcess as RepairProcess
from .models.simulation.elements import Component as Component
from .models.simulation.estimates import Estimate as Estimate
from .models.simulation.policies import (
    Adaptive as Adaptive,
    OnCondition as OnCondition,
    Scheduled as Scheduled,
    Service as Service,
)
from .models.simulation.runs import (
    Simulation as Simulation,
    simulate_maintenance as simulate_maintenance,
)
from .models.simulation.search import (
    Optimum as Optimum,
    optimise_maintenance as optimise_maintenance,
)
from .models.simulation.traces import Trace as Trace
from .models.staging.completion import (
    completion_probability as completion_probability,
    completion_quantile as completion_quantile,
)
from .models.staging.deadline import (
    DeadlineStages as DeadlineStages,
    stages_for_deadline as stages_for_deadline,
)
from .models.staging.job import StagedJob as StagedJob, mean_completion_time as mean_completion_time
from .models.staging.optimum import BestStages as BestStages, optimal_stages as optimal_stages
from .models.staging.series import completion_series as completion_series
from .models.staging.simulation import simulate_completion as simulate_completion
from .models.staging.transform import completion_transform as completion_transform
from .numerics.mdp import solve_mdp as solve_mdp
from .numerics.renewal import renewal_function as renewal_function
from .papers.base import Formula as Formula
from .papers.lookup import formula as formula, formulas as formulas
from .records.failures import read_failures as read_failures, read_histories as read_histories
from .records.lifetimes import Histories as Histories, Labels as Labels, Lifetimes as Lifetimes
from .records.source import (
    AmbiguousRecords as AmbiguousRecords,
    Question as Question,
    Source as Source,
)
from .records.wear import WearRecords as WearRecords, read_wear as read_wear
from .reports.writing import report as report
from .studies.age_replacement.barzilovich import BarzilovichResult as BarzilovichResult
from .studies.age_replacement.ushakov import UshakovResult as UshakovResult
from .studies.block_replacement.result import KashtanovResult as KashtanovResult
from .studies.degradation.result import BaranovResult as BaranovResult
from .studies.inspection.result import PodtsykinResult as PodtsykinResult
from .studies.lifetimes.result import LifetimesResult as LifetimesResult
from .studies.repairable.result import RepairableResult as RepairableResult
from .studies.result import Check as Check, Result as Result
from .studies.simulation.banzak_result import BanzakResult as BanzakResult
from .studies.simulation.comparison_result import ComparisonResult as ComparisonResult
from .studies.staging import ShayakhmetovResult as ShayakhmetovResult
from .studies.uncertainty import Uncertainty as Uncertainty

__version__: str
