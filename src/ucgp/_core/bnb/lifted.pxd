# An instance as linear rows and simple relations between more variables than it has.
#
# A quantity is a column, or a combination of columns. The first columns stand for the variables, each over
# its unit, or for the logarithms of those. Each relation defines one more column.
from libc.math cimport INFINITY, exp, log
from libc.stdint cimport uint64_t

from ucgp._core.base.memory cimport Arena
from ucgp._core.bnb.instance cimport Instance


cdef enum:  # flags of a quantity
    IS_COLUMN = 1
    IS_LIMITED = 2  # by a constraint
    IS_READ = 4  # by a relation or a convex sum
    IS_BRANCHED = 8  # a nonconvex relation reads it

cdef enum:  # which estimates of a function a relaxation needs
    UNDER = 1
    OVER = 2

cdef enum Function:
    EXPONENTIAL, LOGARITHM, SOFTPLUS, POWER, PRODUCT  # softplus is log(1 + exp(d))

cdef struct Affine:  # scale * quantity + offset
    int quantity  # -1 in a constant
    double scale
    double offset

cdef struct Relation:  # result = function(first), or first * second
    Function function
    int result
    Affine first
    Affine second
    double power
    int needs
    bint is_nonconvex  # an estimate that it needs depends on the box

cdef struct ConvexSum:  # the exponentials of these terms sum to at most 1
    int first
    int count

cdef struct Box:  # of each quantity
    double* lower
    double* upper

cdef struct Lifted:
    const Instance* instance
    bint is_infeasible  # a row cannot hold
    bint is_convex
    bint has_faint_terms  # a weight is so small beside its row that it could pass for rounding
    bint has_lost_terms  # a weight left the doubles, so the form proves nothing
    bint is_whole  # no row is left out

    # Of each variable.
    double* unit
    int* linear  # its column, or -1
    int* logarithm

    int quantities
    int columns
    unsigned char* role
    int* variable  # that a column stands for, or -1
    int* start  # into the next two, which list the columns of each quantity
    int* entry
    double* weight
    Box limits

    int relation_count
    Relation* relations  # each after those whose results it reads
    int sum_count
    ConvexSum* sums
    Affine* sum_terms

    # `cost` is minimised. The objective is constant + factor * cost, or with `is_logarithmic`,
    # constant + factor * exp(cost) for a positive factor, and constant + factor * exp(-cost) otherwise.
    Affine cost
    bint is_logarithmic
    double constant
    double factor
    int epigraph  # the column that bounds the logarithm of a sum in the objective, or -1

    # For building.
    int entry_room
    bint is_cramped  # that was too little, and the form is void
    int sum_term_count
    Affine* stack
    int depth
    double* dense
    int* touched
    int* known_quantities  # hash tables
    int* known_relations
    uint64_t mask


cdef Lifted* new_lifted(Arena* arena, const Instance* instance, double* unit,
                        int entry_room) except NULL nogil
cdef int new_column(Lifted* form, double lower, double upper) noexcept nogil
cdef Affine linear_column(Lifted* form, int j) noexcept nogil
cdef Affine log_column(Lifted* form, int j) noexcept nogil
# The sum of what was pushed since `form.depth` was `mark`.
cdef Affine pop_sum(Lifted* form, int mark) noexcept nogil
# `second` is for a product, and `power` for a power.
cdef Affine apply(Lifted* form, Function function, Affine first, Affine second, double power) noexcept nogil
# left <= 0, or == 0, within rounding and this error in its offset.
cdef void constrain(Lifted* form, Affine left, bint equality, double error) noexcept nogil
# Makes a convex sum of what was pushed since `mark`.
cdef void pop_convex_sum(Lifted* form, int mark) noexcept nogil
# Ties each variable's two columns, and finds which estimates are needed.
cdef void finish_lifted(Lifted* form) noexcept nogil


cdef inline Affine constant_affine(double value) noexcept nogil:
    return Affine(-1, 0.0, value)


cdef inline Affine scaled(Affine a, double factor) noexcept nogil:
    return Affine(a.quantity, factor * a.scale, factor * a.offset)


cdef inline void push(Lifted* form, Affine a, double factor) noexcept nogil:
    form.stack[form.depth] = scaled(a, factor)
    form.depth += 1


cdef inline double affine_value(Affine a, const double* value) noexcept nogil:
    return a.offset if a.quantity < 0 else a.scale * value[a.quantity] + a.offset


cdef inline double least(Affine a, const Box* box) noexcept nogil:
    return affine_value(a, box.lower if a.scale > 0.0 else box.upper)


cdef inline double greatest(Affine a, const Box* box) noexcept nogil:
    return affine_value(a, box.upper if a.scale > 0.0 else box.lower)


cdef inline double combination(const Lifted* form, int quantity, const double* value) noexcept nogil:
    cdef double total = 0.0
    cdef int k
    for k in range(form.start[quantity], form.start[quantity + 1]):
        total += form.weight[k] * value[form.entry[k]]
    return total


cdef inline double objective_of(const Lifted* form, double cost) noexcept nogil:
    if not form.is_logarithmic:
        return form.constant + form.factor * cost
    return form.constant + form.factor * exp(cost if form.factor > 0.0 else -cost)


cdef inline double cost_of(const Lifted* form, double objective) noexcept nogil:
    cdef double ratio = (objective - form.constant) / form.factor
    if not form.is_logarithmic:
        return ratio
    cdef double size = log(ratio) if ratio > 0.0 else -INFINITY
    return size if form.factor > 0.0 else -size


cdef inline double variable_at(const Lifted* form, int column, double value) noexcept nogil:
    """The variable that a column stands for, at this value of the column."""
    cdef int j = form.variable[column]
    return form.unit[j] * (exp(value) if column == form.logarithm[j] else value)


cdef inline double column_at(const Lifted* form, int column, double x) noexcept nogil:
    cdef int j = form.variable[column]
    return log(x / form.unit[j]) if column == form.logarithm[j] else x / form.unit[j]


cdef inline int main_column(const Lifted* form, int j) noexcept nogil:
    """The column from which a variable is read, or -1 if no row has it."""
    return form.logarithm[j] if form.logarithm[j] >= 0 else form.linear[j]
