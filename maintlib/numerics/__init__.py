"""Numerical methods that know nothing of maintenance."""
