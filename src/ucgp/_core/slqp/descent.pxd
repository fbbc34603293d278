from ucgp._core.base.memory cimport Arena
from ucgp._core.slqp.evaluation cimport Evaluator
from ucgp._core.slqp.region cimport Region
from ucgp._core.slqp.state cimport Descent, Merit


cdef enum:
    DIVERGING = 101  # no Status: a true objective has outrun the sizes that its descent started with


cdef int open_descent(Descent* d, Arena* scratch, Region* region, Evaluator* evaluator,
                      long long most_rounds) except -1 nogil
# From a design of the region. Returns a Status, in which OPTIMAL stands for a point that no small step
# improves. d.point is then the answer, and the region's last solve has its multipliers.
cdef int descend(Descent* d, const Merit* merit, const double* x, double radius) except -1 nogil
# After OPTIMAL: takes the Newton steps whose gain is lost in the rounding error of the merit.
cdef int polish(Descent* d) except -1 nogil
