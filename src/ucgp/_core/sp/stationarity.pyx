"""Further solves that show whether a point far from the centre means what it seems to."""

from libc.math cimport fabs, sin

from ucgp._core.base.memory cimport clear
from ucgp._core.effort cimport LOCALLY_OPTIMAL
from ucgp._core.gp.rows cimport Rows
from ucgp._core.sp.divergence cimport (
    absorbs_terms,
    constants_exceed_violation,
    extrapolate_divergence,
    has_degenerate_row,
    objective_diverges,
    only_inequalities_absorb,
    signed_part,
    tends_to_minus_infinity,
    tends_to_zero,
)
from ucgp._core.sp.finish cimport zeros_are_optimal
from ucgp._core.sp.local cimport by_barrier
from ucgp._core.sp.pairs cimport FEASIBLE_POINT, MINIMUM
from ucgp._core.sp.state cimport copy_state, is_below, objective_size
from ucgp._core.sp.system cimport System, factor_system, measure_system, solve_system
from ucgp._core.sp.thresholds cimport CANCELLED, GIVEN, MARGIN, WARM

cdef double MOST_PRICE = 0.01  # the part of a minimum that the margin may cost: multipliers of up to 1,000
cdef double MOST_RETURN = 100.0  # of the log of a divergent objective; it is then still past 1e50
cdef double ROW_WEIGHT = 1e7  # against 1 for the step: gradients within about 0.01 count as dependent
cdef double MOST_MISSED = 1e-3  # of changes near 1; dependent rows miss them by about as much as they differ


cdef bint reaches_minus_infinity(Local* local) except -1 nogil:
    """After a descent that lost its way far out: leaps onward, and seeks a feasible point there."""
    cdef System* system = &local.system
    if not extrapolate_divergence(system):
        return False
    return (by_barrier(local, FEASIBLE_POINT, GIVEN, False) == LOCALLY_OPTIMAL
            and tends_to_minus_infinity(&system.state, 0.0))


cdef bint reaches_zero_infimum(Local* local, double first_size) except -1 nogil:
    """After a descent whose objective fell to next to 0 before its rows held: seeks a feasible point."""
    cdef System* system = &local.system
    return (tends_to_zero(system, first_size)
            and by_barrier(local, FEASIBLE_POINT, GIVEN, False) == LOCALLY_OPTIMAL
            and system.state.violation <= local.tolerance and tends_to_zero(system, first_size))


cdef bint confirms_divergence(Local* local) except -1 nogil:
    """Rows that have lost terms may hold only by their tolerance. They must hold out there with a margin."""
    cdef System* system = &local.system
    if not absorbs_terms(system, True):
        return True
    return not has_degenerate_row(system) and holds_with_margin(local, FEASIBLE_POINT)


cdef bint confirms_minimum(Local* local) except -1 nogil:
    """A row that has lost its constant may make a minimum of a point that is not even feasible."""
    cdef System* system = &local.system
    if has_degenerate_row(system):
        return False
    if not absorbs_terms(system, False) or objective_diverges(system):
        return True
    if not zeros_are_optimal(system):
        return False
    if constants_exceed_violation(system):
        return True
    if only_inequalities_absorb(system):
        return holds_with_margin(local, MINIMUM)
    return fabs(signed_part(&system.state)) > CANCELLED and tight_rows_are_independent(local)


cdef bint tight_rows_are_independent(Local* local) except -1 nogil:
    """Whether a short step can change each tight row by its own amount, and so make up for any lost term.

    x - y == 1 and x - y == 2 both hold far out, but there their gradients are the same. The state is kept.
    """
    cdef System* system = &local.system
    cdef const Rows* rows = &system.form.rows
    cdef int row
    copy_state(system.form, &system.state, &local.saved)
    clear(rows.count, system.state.multiplier)
    measure_system(system)
    clear(rows.variables, system.diagonal)
    clear(rows.variables, system.right_side)
    for row in range(rows.count):
        system.row_weight[row] = ROW_WEIGHT if row > 0 and system.state.value[row] > -MARGIN else 0.0
        system.target[row] = 1.0 + 0.5 * sin(1.0 + row * row)
    system.proximal_centre, system.proximal_weight = local.saved.y, 1.0
    cdef bint independent = factor_system(system, 0.0, False)
    system.proximal_centre = NULL
    if independent:
        solve_system(system, 0.0)
    for row in range(rows.count if independent else 0):
        independent &= fabs(system.dm[row]) <= MOST_MISSED * ROW_WEIGHT
    copy_state(system.form, &local.saved, &system.state)
    return independent


cdef bint holds_with_margin(Local* local, int aim) except -1 nogil:
    """Whether the inequalities can hold with room to spare, at a like objective. The state is kept."""
    cdef System* system = &local.system
    cdef int used = local.used
    copy_state(system.form, &system.state, &local.saved)
    local.barrier.margin = MARGIN
    cdef bint sound = by_barrier(local, aim, WARM, aim == MINIMUM) == LOCALLY_OPTIMAL
    local.barrier.margin, local.used = 0.0, used
    if aim == MINIMUM:
        sound &= not is_below(&local.saved, &system.state, MOST_PRICE)
        sound &= not is_below(&system.state, &local.saved, MARGIN)
    else:
        sound &= fabs(objective_size(&system.state) - objective_size(&local.saved)) < MOST_RETURN
    copy_state(system.form, &local.saved, &system.state)
    return sound
