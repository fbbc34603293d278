"""The numbers that several parts of the signomial engine must agree on."""

# Violations, as |log P / Q|.
NEARLY_FEASIBLE = 1e-7  # phase 1 stops here: the next solve removes the rest at no cost
SLIGHT_VIOLATION = 1e-4  # a descent that stops under this has jammed; it has not shown the rows to conflict
ROUGHLY_FEASIBLE = 0.1  # a violation under which the multipliers and the objective mean something
MARGIN = 1e-5  # by which inequalities hold where their tolerance must not matter: 100 times NEARLY_FEASIBLE
LOOSENING = 0.3  # of the tolerance, for rows that only touch; the rest is left for the solve's own error
NEGLIGIBLE_SHARE = 3e-7  # a term that is less of its side could be lost within NEARLY_FEASIBLE

NEWTON_REACH = 1e-3  # an error from which Newton's method on the active rows usually converges
CLEARLY = 10.0  # tolerances: more than the errors of two solves can add up to
CANCELLED = 1e-3  # an objective under this part of its terms has lost digits, and its sign says little

# The floor, under which an objective is judged absolutely, as differences of logs.
FLOOR_UNDER_CONSTANT = 14.0  # terms a millionth of the objective's constant need few digits of their own
FLOOR_UNDER_SIZE = 5.0  # an objective that can be 0 is followed down two orders of size at a time

LEAST_RIDGE = 1e-12  # keeps a variable that no row feels from making the matrix singular
NEEDS_REFINEMENT = 1e6  # the row weight from which a factor loses digits that matter
REFINED = 0.1  # of the accuracy wanted: a step's own error then does not delay convergence
TINY = 1e-300  # stands for 0 as a divisor
LARGEST_LOG = 708.0  # of a number that a double holds in full

# How far from the boundary the interior-point method starts: the better the start, the less it is moved.
COLD, GIVEN, WARM = 1.0, 0.1, 0.01
