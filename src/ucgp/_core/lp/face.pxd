# Newton's step on the face that a linear program has picked, in that program's own columns and units.
# The free columns move and the active rows keep their values. A limit met on the way joins them.
from ucgp._core.base.memory cimport Arena
from ucgp._core.lp.elimination cimport Vectors
from ucgp._core.lp.square cimport Entries, Square


cdef enum:
    MOST_CHANGES = 80  # of the limits that block a step

# A limit that the step has run into.
cdef struct Block:
    int limit
    double side  # 1 for an upper limit, -1 for a lower one
    double* response  # the move that a unit force along its normal causes

cdef struct Face:
    # The caller fills these, and then calls open_face.
    Arena* arena
    int count  # of the free columns, which are numbered apart from the others
    int held_count
    Entries held  # the active rows
    int limit_count
    Vectors limits  # what may block a step: a unit vector for each free column, and then the other rows
    double* below  # how far each limit's value may fall, as a number up to 0
    double* above

    double* move
    double* shifts  # by which the active rows are meant to have moved
    int block_count
    Block blocks[MOST_CHANGES]
    Square system
    unsigned char* blocking  # by limit
    double* forces  # by block
    double* couplings  # between the blocks, with a right-hand side
    double* right
    double* way
    double* correction

# slope @ move + move @ hessian @ move / 2, damped towards the point where move == -offset.
cdef struct Quadratic:
    double* slope
    Entries hessian
    double* offset
    double* widths  # what each column's distance from that point is measured against; infinite for no damping


cdef int open_face(Face* face) except -1 nogil
# Goes no further than `reach` times the widths. Returns whether there was a step to take.
cdef bint minimise_on_face(Face* face, const Quadratic* aim, double reach) except -1 nogil
# After that: moves the active rows by these amounts, as far as the limits allow.
cdef void shift_face(Face* face, const double* changes) noexcept nogil
# Whether the move keeps the active rows and the limits, but for rounding; an ill-posed one may not.
cdef bint is_on_face(Face* face) noexcept nogil
