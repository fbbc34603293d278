"""Finds the largest box that a budget buys, by bisection on solves that never take the GIL.

Build it with `cythonize -i volumes.pyx`.
"""

from libc.math cimport sqrt

from ucgp.embedded cimport OPTIMAL, EmbeddedSolver

import ucgp


def largest_volume(double budget):
    """The cost is 8xz + 11yz + 9xy, under volume / xyz <= 1."""
    program = ucgp.Program([8, 11, 9, 1], [[1, 0, 1], [0, 1, 1], [1, 1, 0], [-1, -1, -1]], [3, 1])
    cdef EmbeddedSolver solver = EmbeddedSolver(ucgp.Solver(program))
    cdef double[4] coefficients = [8, 11, 9, 1]
    cdef double[3] x
    cdef double low = 1e-6, high = 1e6, cost
    with nogil:
        while high > low * (1 + 1e-9):
            coefficients[3] = sqrt(low * high)
            if solver.solve(coefficients, &cost, x, NULL) == OPTIMAL and cost <= budget:
                low = coefficients[3]
            else:
                high = coefficients[3]
    return low, x
