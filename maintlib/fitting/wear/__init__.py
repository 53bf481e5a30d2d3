"""Degradation estimated from inspection records."""
