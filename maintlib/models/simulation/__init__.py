"""Banzak's simulation of a maintained system, the search for its best policy, and the strategies compared."""
