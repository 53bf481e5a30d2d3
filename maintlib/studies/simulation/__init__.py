"""The studies of a simulated system: one policy, and all strategies compared."""
