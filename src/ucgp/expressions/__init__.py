"""What a user writes: variables, distributions, expressions, constraints and goals."""

from ucgp.expressions import numpy_functions

numpy_functions.register()
