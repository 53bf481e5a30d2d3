from maintlib.models.staging import StagedJob, completion_transform, mean_completion_time, optimal_stages
from maintlib.models.staging_checks import completion_series, simulate_completion
from maintlib.models.staging_deadlines import completion_probability, completion_quantile, stages_for_deadline

__all__ = [
    "StagedJob",
    "completion_probability",
    "completion_quantile",
    "completion_series",
    "completion_transform",
    "mean_completion_time",
    "optimal_stages",
    "simulate_completion",
    "stages_for_deadline",
]
