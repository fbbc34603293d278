"""Bound tightening by reduced costs, and by optimising each bound."""

from libc.math cimport INFINITY, fabs

from ucgp._core.base.clock cimport out_of_time
from ucgp._core.bnb.envelopes cimport separate
from ucgp._core.bnb.lifted cimport IS_COLUMN, Affine
from ucgp._core.bnb.propagation cimport narrow, narrow_affine
from ucgp._core.bnb.relaxation cimport is_kept, load_bounds, minimise, safe_bound, solve_relaxation
from ucgp._core.lp.simplex cimport LP_LIMIT, LP_OPTIMAL, LP_UNBOUNDED

cdef enum:
    ROUNDS = 2  # of cuts for one bound
    ROUNDS_WHILE_UNBOUNDED = 8
    MOST_WORK = 200_000_000  # operations in a pass: about half a second

cdef double CUT_TOLERANCE = 1e-2  # of the quantity's width, up to 1
cdef double NEAR = 0.02  # of the width: a bound that some point comes so near cannot move much


cdef bint tighten_by_reduced_costs(Relaxation* relaxation, Propagation* state, double room) noexcept nogil:
    cdef const double* lower
    cdef const double* upper
    cdef double rate
    cdef int variable, quantity, at
    for variable in range(relaxation.own_variables if room < INFINITY else 0):
        rate, quantity = relaxation.reduced[variable], relaxation.quantity[variable]
        if rate == 0.0 or not is_kept(relaxation.form, quantity):
            continue
        lower, upper, at = relaxation.lp.lower, relaxation.lp.upper, variable
        if relaxation.form.role[quantity] & IS_COLUMN:  # the bounds that the safe bound was charged to
            lower, upper, at = relaxation.box.lower, relaxation.box.upper, quantity
        if not (narrow(state, quantity, -INFINITY, lower[at] + room / rate) if rate > 0.0
                else narrow(state, quantity, upper[at] + room / rate, INFINITY)):
            return False
    return True


cdef bint tighten_by_solves(Relaxation* relaxation, Propagation* state, Clock* clock,
                            unsigned char* sides) except -1 nogil:
    cdef bint holds = True
    cdef int side, quantity
    cdef long long most_work = relaxation.work + MOST_WORK
    pass_over_reached(relaxation, sides)
    for side in range(1, 3):
        for quantity in range(relaxation.form.quantities):
            if holds and sides[quantity] & side and relaxation.work < most_work and not out_of_time(clock):
                holds = tighten_bound(relaxation, state, clock, Affine(quantity, 3.0 - 2.0 * side, 0.0))
                pass_over_reached(relaxation, sides)
    minimise(relaxation, relaxation.form.cost)
    return holds


cdef bint tighten_bound(Relaxation* relaxation, Propagation* state, Clock* clock,
                        Affine cost) except -1 nogil:
    cdef double width = relaxation.box.upper[cost.quantity] - relaxation.box.lower[cost.quantity]
    cdef int status = LP_LIMIT, turn
    minimise(relaxation, cost)
    for turn in range(1, ROUNDS_WHILE_UNBOUNDED + 1):
        status = solve_relaxation(relaxation, clock, INFINITY)
        if status != LP_UNBOUNDED and (status != LP_OPTIMAL or turn >= ROUNDS):
            break
        if turn == ROUNDS_WHILE_UNBOUNDED or not separate(relaxation, CUT_TOLERANCE * min(width, 1.0) ** 2):
            break
    cdef double bound = safe_bound(relaxation, status)
    if bound == INFINITY or not narrow_affine(state, cost, bound, INFINITY):
        return False
    load_bounds(relaxation, cost.quantity)
    return True


cdef void pass_over_reached(const Relaxation* relaxation, unsigned char* sides) noexcept nogil:
    cdef double lower, upper, near
    cdef int quantity
    for quantity in range(relaxation.form.quantities):
        if sides[quantity]:
            lower, upper = relaxation.box.lower[quantity], relaxation.box.upper[quantity]
            near = NEAR * (upper - lower if upper - lower < INFINITY else fabs(relaxation.value[quantity]))
            if relaxation.value[quantity] <= lower + near:
                sides[quantity] &= 2
            if relaxation.value[quantity] >= upper - near:
                sides[quantity] &= 1
