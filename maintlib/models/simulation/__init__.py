"""Banzak's simulation of a maintained object, and the search for its best policy."""
