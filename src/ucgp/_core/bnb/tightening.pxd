# Narrows a relaxation's box by what its LP proves. The functions return False if the box is empty.
from ucgp._core.base.clock cimport Clock
from ucgp._core.bnb.propagation cimport Propagation
from ucgp._core.bnb.relaxation cimport Relaxation


# After `safe_bound`, whose bound lies this far under the cut-off.
cdef bint tighten_by_reduced_costs(Relaxation* relaxation, Propagation* state, double room) noexcept nogil
# Minimises and maximises each quantity that has flags in `sides`: 1 for its lower bound, 2 for its upper.
cdef bint tighten_by_solves(Relaxation* relaxation, Propagation* state, Clock* clock,
                            unsigned char* sides) except -1 nogil
