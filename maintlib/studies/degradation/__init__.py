"""The study of where a unit's wear will be: its keys, its result, and the checks of its evidence.

It forecasts, and advises no option. So its checks ask how far a doubt would move a probability.
"""
