"""The study of a series system that is renewed whole at a fixed period.

study.py       the keys, and the steps to the result: begin here
decision.py    with fitted lives: the periods, their costs under each sample, and the advice
optima.py      the figures that describe each optimum, and each element's share
cautions.py    warnings about optima that are fragile, local or absent
result.py      the result and its verdict
"""
