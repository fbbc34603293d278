# The cuts for a form's relations: tangents where a function is convex, and else its envelope in the box.
from ucgp._core.bnb.relaxation cimport Relaxation


# Makes secants and McCormick's rows anew wherever the box has changed much.
cdef int refresh_envelopes(Relaxation* relaxation, bint at_new_node) except -1 nogil
# Adds each tangent that `value` breaks by more than the tolerance, and returns how many.
cdef int separate(Relaxation* relaxation, double tolerance) except -1 nogil
# Adds the tangents at `value`, which is a point on all the relations.
cdef int add_tangents(Relaxation* relaxation) except -1 nogil
