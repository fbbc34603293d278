# The numbers that several parts of the signomial engine must agree on. thresholds.pyx gives their reasons.

cdef double NEARLY_FEASIBLE, SLIGHT_VIOLATION, ROUGHLY_FEASIBLE, MARGIN, LOOSENING, NEGLIGIBLE_SHARE
cdef double NEWTON_REACH, CLEARLY, CANCELLED
cdef double FLOOR_UNDER_CONSTANT, FLOOR_UNDER_SIZE
cdef double LEAST_RIDGE, NEEDS_REFINEMENT, REFINED, TINY, LARGEST_LOG
cdef double COLD, GIVEN, WARM
