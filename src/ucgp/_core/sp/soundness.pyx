"""Further solves that show whether a point far from the centre means what it seems to."""

from libc.math cimport fabs

from ucgp._core.effort cimport LOCALLY_OPTIMAL
from ucgp._core.sp.far cimport (
    feels_its_constants,
    has_faded,
    hides_in_a_valley,
    is_adrift,
    is_adrift_by_inequalities,
    is_endlessly_low,
    leap_onward,
    objective_is_far,
    rests_on_lost_terms,
)
from ucgp._core.sp.finish cimport zeros_are_optimal
from ucgp._core.sp.local cimport GIVEN, WARM, by_barrier
from ucgp._core.sp.pairs cimport FEASIBLE_POINT, MINIMUM
from ucgp._core.sp.state cimport copy_state, is_below, objective_size
from ucgp._core.sp.system cimport System

cdef double MARGIN = 1e-5
cdef double MOST_PRICE = 0.01  # the part of a minimum that the margin may cost
cdef double MOST_RETURN = 100.0  # of the log of an objective that has run away


cdef bint runs_away(Local* local) except -1 nogil:
    """After a descent that lost its way far out: leaps onward, and seeks a feasible point there."""
    cdef System* system = &local.system
    if not leap_onward(system):
        return False
    return (by_barrier(local, FEASIBLE_POINT, GIVEN, False) == LOCALLY_OPTIMAL
            and is_endlessly_low(&system.state, 0.0))


cdef bint fades_away(Local* local, double first_size) except -1 nogil:
    """After a descent whose objective fell to next to 0 before its rows held: seeks a feasible point."""
    cdef System* system = &local.system
    return (has_faded(system, first_size)
            and by_barrier(local, FEASIBLE_POINT, GIVEN, False) == LOCALLY_OPTIMAL
            and system.state.violation <= local.tolerance and has_faded(system, first_size))


cdef bint is_sound_run_away(Local* local) except -1 nogil:
    """Rows that have lost terms may hold only by their tolerance. They must hold out there with a margin."""
    cdef System* system = &local.system
    if not is_adrift(system, True):
        return True
    if hides_in_a_valley(system):
        return False
    return survives_margin(local, FEASIBLE_POINT)


cdef bint is_sound_minimum(Local* local) except -1 nogil:
    """A row that has lost its constant may make a minimum of a point that is not even feasible."""
    cdef System* system = &local.system
    if rests_on_lost_terms(system):
        return False
    if not is_adrift(system, False) or objective_is_far(system):
        return True
    return zeros_are_optimal(system) and (feels_its_constants(system) or (
        is_adrift_by_inequalities(system) and not hides_in_a_valley(system)
        and survives_margin(local, MINIMUM)
    ))


cdef bint survives_margin(Local* local, int aim) except -1 nogil:
    """Whether the inequalities can hold with room to spare, at a like objective. The state is kept."""
    cdef System* system = &local.system
    cdef int used = local.used
    copy_state(system.form, &system.state, &local.far)
    local.barrier.margin = MARGIN
    cdef bint sound = by_barrier(local, aim, WARM, aim == MINIMUM) == LOCALLY_OPTIMAL
    local.barrier.margin, local.used = 0.0, used
    if aim == MINIMUM:
        sound &= not is_below(&local.far, &system.state, MOST_PRICE)
        sound &= not is_below(&system.state, &local.far, MARGIN)
    else:
        sound &= fabs(objective_size(&system.state) - objective_size(&local.far)) < MOST_RETURN
    copy_state(system.form, &local.far, &system.state)
    return sound
