"""The maintenance models: a folder for each, with its inputs and its mathematics."""
