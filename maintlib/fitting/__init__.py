"""Lifetime distributions estimated from failure records."""
