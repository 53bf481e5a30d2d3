"""The studies of a replacement age. The mathematics is in `maintlib.models.age_replacement`.

ushakov       the study and the result of the least cost, with a fleet's budget
barzilovich   those of the greatest readiness
study         what the two studies share: the life, the advice and the sensitivity table
result        what the two results share
decision      the advice under other lives that could be true, for the checks of the evidence
fleet         the units in service, for the budget
"""
