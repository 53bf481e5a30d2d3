"""Wear on a scale from 0, new, to 1, worn out: Baranov's kernel, degradation processes, and their fit to records."""
