"""Repairable systems: the trend of their failures, and when to overhaul."""
