from ucgp._core.lp.square cimport Entries
from ucgp._core.slqp.state cimport Descent


# Newton's step along the rows and bounds that the last linear program found tight, into d.newton. Each
# variable's own curvature is raised by the share `damping`. Returns whether there was a step.
cdef bint newton_step(Descent* d, double damping) except -1 nogil
# Of the Lagrangian among the chosen columns, in the units of the region's last solve, from d.scratch.
cdef int scaled_hessian(Descent* d, const unsigned char* chosen, Entries* hessian) except -1 nogil
