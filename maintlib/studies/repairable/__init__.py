"""The study of machines that are repaired: are they getting worse, and when to overhaul them?

study.py       the keys, and the steps from records to result: begin here
decision.py    the overhaul ages, their costs under each draw, and the advice
checks.py      the checks that only this model has
wording.py     the names of the kinds of repair, and notes on the records
result.py      the result and its verdict
"""
