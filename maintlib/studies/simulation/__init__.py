"""The studies of a simulated system: `banzak` for one policy, and `comparison` for all strategies.

banzak, comparison                 each study's keys, and how it is solved
banzak_result, comparison_result   each study's result
study, result                      what the two share
wording                            a policy in words
rounding                           a policy in round figures
cautions                           what is doubtful in the runs, the policy and the wear
decision                           whether the records behind fitted lives can carry the advice
variations                         the rows of the sensitivity table
"""
