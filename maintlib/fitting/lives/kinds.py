"""The kinds of life that can be fitted, and their parameters."""

from dataclasses import MISSING

from maintlib.distributions import FAMILIES

# The simple families, each with the parameters that are fitted: those that have no default.
PARAMETERS = {
    kind: tuple(key for key, declared in family.declared().items() if declared.default is MISSING)
    for kind, family in FAMILIES.items()
    if hasattr(family, "resembling")
}

# A Weibull life with one more parameter, and that parameter's name.
THREE_PARAMETERS = {"weibull3": "location", "limited_weibull": "never_fails"}

# Two Weibull lives: two populations, or two failure modes that the records do not name.
TWO_PARTS = ("mixture", "competing")

PARAMETER_COUNTS = {
    **{kind: len(names) for kind, names in PARAMETERS.items()},
    **dict.fromkeys(THREE_PARAMETERS, 3),
    "mixture": 5,
    "competing": 4,
}
