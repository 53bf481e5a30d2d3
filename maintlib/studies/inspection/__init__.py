"""The study of the period of inspection, and of what to do at each level of wear.

study           the keys, and the steps of the solution
result          what it returns
instructions    the policy in words, and the action due for each unit in service
checks          whether the records of wear can carry the plan
warnings        doubts about the range, the grid, the costs and the model's clocks
variations      the plan under other rates of wear and other costs
"""
