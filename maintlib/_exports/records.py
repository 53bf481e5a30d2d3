from maintlib.records.empirical import kaplan_meier
from maintlib.records.failure_records import read_failures
from maintlib.records.fitting import fit_life
from maintlib.records.wear_records import read_wear

__all__ = ["fit_life", "kaplan_meier", "read_failures", "read_wear"]
