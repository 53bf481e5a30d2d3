"""A maintenance job that is cut into stages: Shayakhmetov's model.

inputs       the types of the job's keys
job          the model, and the mean time to finish: (3)
optimum      the number of stages with the least mean time: (6) and (7)
transform    the Laplace transform of the time to finish: (2)
completion   the distribution of that time, by inverting (2)
deadline     the number of stages that is likeliest to meet a deadline
series       the exact series for instant readiness and repair: (5)
simulation   the job played out attempt by attempt
"""
