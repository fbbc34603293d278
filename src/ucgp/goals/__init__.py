"""Priorities in strict order, solved in the model's own variables.

`compiled` puts a goal problem's rows on a tape. `solver` hands points to `_core/goals`, which asks `search`
for a start where a priority is signomial. `outcome` reads an answer.
"""
