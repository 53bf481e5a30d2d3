from maintlib.models.degradation.fitting import fit_wear
from maintlib.models.degradation.kernel import sample_wear_paths, wear_forecast, wear_transition_matrix
from maintlib.models.degradation.wear_laws import BaranovWear, GammaWear, HyperbolicWear

__all__ = [
    "BaranovWear",
    "GammaWear",
    "HyperbolicWear",
    "fit_wear",
    "sample_wear_paths",
    "wear_forecast",
    "wear_transition_matrix",
]
