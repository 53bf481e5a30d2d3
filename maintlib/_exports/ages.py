from maintlib.models.age_replacement import (
    optimal_readiness_age,
    optimal_replacement_age,
    readiness,
    replacement_cost_rate,
)
from maintlib.models.budget import forecast_replacements

__all__ = ["forecast_replacements", "optimal_readiness_age", "optimal_replacement_age", "readiness", "replacement_cost_rate"]
