"""Priorities in strict order, solved in the model's own variables.

`compiled` puts a problem's rows on a tape, with `random_parts` for those that keep their laws. `solver`
hands points to `_core/goals`, which asks `search` for a start where a priority is signomial. `outcome` reads
an answer, and `objectives` uses the same core for true objectives.
"""
