from maintlib.models.block_elements import SeriesElement
from maintlib.models.block_replacement import block_criteria, optimal_block_periods
from maintlib.numerics.renewal import renewal_function

__all__ = ["SeriesElement", "block_criteria", "optimal_block_periods", "renewal_function"]
