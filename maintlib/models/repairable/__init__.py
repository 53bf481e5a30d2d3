"""Repairable systems: the failures to expect of them, and when to overhaul.

process.py     the cost of overhauling at an age, and the best age: begin here
failures.py    the mean number of failures under Kijima's model of repair
pricing.py     many overhaul ages, and never, priced under many processes
forecast.py    each unit's failures and overhauls within a horizon
"""
