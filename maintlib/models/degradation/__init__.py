"""Wear on a scale from 0, new, to 1, worn out: Baranov's kernel, the laws of wear, and their fit to records."""
