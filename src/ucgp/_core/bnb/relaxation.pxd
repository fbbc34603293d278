# The linear relaxation of a lifted form within a box: the form's rows, and cuts for its relations.
from ucgp._core.base.clock cimport Clock
from ucgp._core.base.memory cimport Arena
from ucgp._core.bnb.lifted cimport Affine, Box, Lifted
from ucgp._core.lp.state cimport Simplex


cdef struct Range:
    double lower
    double upper

cdef struct Cut:  # a row of the LP after the form's own
    int relation  # -1 if it holds in every box
    Range first  # else it holds while the relation's arguments stay within these
    Range second
    int generation  # of the relation's envelope, or -1 for a tangent
    int life  # nodes for which a tangent may be slack
    int age  # nodes since it was binding
    double share  # of the relation's result in the row

cdef struct Envelope:  # the box for which a relation's secants were last made
    int generation  # 0 before the first
    Range first
    Range second

cdef struct Relaxation:
    const Lifted* form
    Arena* arena
    Simplex* lp
    int* place  # of each quantity among the LP's variables, or -1
    int* quantity  # of each of the LP's own variables
    int own_variables  # its columns and the form's rows
    int* lazy  # the inequalities that are cuts instead
    int lazy_count
    Box box
    double* value  # of the columns and of what is read, at the LP's point
    double* reduced  # for each own variable, how fast the last safe bound rises with it
    Affine cost
    bint is_unbounded  # so `value` is a point far along a ray
    long long solves
    long long work  # roughly in operations, and the same on every machine

    Cut* cuts
    int cut_room
    Envelope* envelopes
    unsigned char* dropped

    double* dense  # a row in the making
    int* touched
    int touched_count
    double offset
    double* magnitude  # scratch
    double* shares


cdef Relaxation* new_relaxation(Arena* arena, const Lifted* form, const Box* root) except NULL nogil
# Whether a node keeps this quantity's bounds, which are then the LP's too.
cdef bint is_kept(const Lifted* form, int quantity) noexcept nogil
cdef void load_bounds(Relaxation* relaxation, int quantity) noexcept nogil
cdef void minimise(Relaxation* relaxation, Affine cost) noexcept nogil
# Returns an LpStatus. It stops once the cost is known to exceed `cutoff`.
cdef int solve_relaxation(Relaxation* relaxation, Clock* clock, double cutoff) except -1 nogil
# A bound on the cost in the box, from the last solve's multipliers alone: inf if they prove the box empty.
cdef double safe_bound(Relaxation* relaxation, int status) noexcept nogil


cdef inline int cut_count(const Relaxation* relaxation) noexcept nogil:
    return relaxation.lp.columns + relaxation.lp.rows - relaxation.own_variables
