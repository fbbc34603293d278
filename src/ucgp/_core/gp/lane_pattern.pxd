from ucgp._core.base.memory cimport Arena
from ucgp._core.gp.gram cimport Gram
from ucgp._core.gp.lane_kernels cimport LanePattern


cdef bint plan_lanes(LanePattern* pattern, Arena* arena, const Gram* vectors, int leading, int longest,
                     int most_products) except -1 nogil
