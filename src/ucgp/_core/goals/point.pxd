# One point of a goal program: all its components, priority by priority.
from ucgp._core.base.clock cimport Clock
from ucgp._core.base.memory cimport Arena
from ucgp._core.goals.components cimport Components
from ucgp._core.goals.program cimport RowSlots
from ucgp._core.goals.state cimport Neighbour, SequenceSettings


cdef struct ComponentMemory:
    Arena lp
    Neighbour neighbour

# One for each thread. The caller zeroes it, and fills the first group.
cdef struct GoalRun:
    const RowSlots* slots
    SequenceSettings settings
    Clock clock
    bint stopped  # any thread may set it
    bint follows  # whether points come one after another, and so are to leave their traces
    bint warm  # whether the next may start from the last
    const double* lower  # NULL, or a node's bounds in the place of the point's own
    const double* upper

    Components components  # of the last point
    int finished  # priorities

    Arena lasting
    Arena main
    Arena scratch
    int room
    ComponentMemory* memory


# The point's slots are value[slot * stride]. Returns a Status; after INVALID there are no components.
cdef int solve_goal_point(GoalRun* run, const double* value, Py_ssize_t stride) except -1 nogil
# The weakest of the components' for a finished priority, counted from 0.
cdef int stage_status(const GoalRun* run, int stage) noexcept nogil
cdef void close_run(GoalRun* run) noexcept nogil
