"""Studies: records and keys in, a decision with its evidence out."""
