"""The maintenance models: pure functions of laws and numbers."""
