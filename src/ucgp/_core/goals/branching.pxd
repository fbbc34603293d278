# Branch and bound over the discrete variables of a program on the tape, with its priorities in strict order.
#
# The best design of a node's relaxation, priority by priority, is a bound in that order: no design of the
# node is better at the first priority at which the two differ. A priority that was not proved bounds nothing.
from ucgp._core.base.memory cimport Arena
from ucgp._core.goals.choices cimport Choice
from ucgp._core.goals.enclosure cimport Enclosure
from ucgp._core.goals.open_nodes cimport OpenNodes
from ucgp._core.goals.point cimport GoalRun
from ucgp._core.goals.state cimport SequenceSettings
from ucgp._core.tape.frame cimport Frame


cdef struct Pseudocost:  # of moving one choice down, and up
    double gain[2]  # of the bound, for each place moved
    double count[2]

cdef struct GoalTree:
    # The owner zeroes it, and fills these.
    int count
    const Choice* choice
    bint holds  # whether the choices stay as they are at the start
    bint past_bounds  # and do so even outside their bounds
    bint proves
    double gap  # of the last priority, relative
    long long node_limit  # negative for none
    int (*progress)(void* context, long long nodes, const double* best, const double* bound) except -1 nogil

    Arena arena  # for one point; the owner releases it
    GoalRun* run
    SequenceSettings settings  # the run's own, which a node changes
    const double* value  # of the point's slots
    Py_ssize_t stride
    const Py_ssize_t* start  # of an answer's fields
    bint details
    Enclosure enclosure
    OpenNodes waiting
    Pseudocost* pseudocost
    long long nodes
    double next_report  # a moment

    bint is_open  # whether a search has begun and not been closed
    bint all_discrete, is_endless  # whether every variable is, and whether some range of choices is
    bint relaxes  # whether nodes are solved; else only their intervals are taken
    bint exhaustive  # whether a node that nothing bounds is split, and not left to its local optimum
    double combinations  # of the choices with finite ranges
    double* node  # the one in hand
    double* sibling
    double* lower  # by variable, of the last solve
    double* upper
    double* found  # the answer of that solve
    double* relaxed  # the design of the last relaxation
    double* scratch  # three times by priority

    double* best  # the incumbent's answer, in the owner's memory
    int best_status  # INVALID while there is none
    int unproved_status  # of a finished search that leaves a gap
    double* tie  # by priority: an achievement this near the incumbent's equals it
    double* floor  # the least bound of the nodes that were closed


# Writes the answer, as write_answer does, with its bound and count of nodes. Returns a Status.
cdef int search_goal_tree(GoalTree* tree, GoalRun* run, Frame* frame, int lane, const Py_ssize_t* start,
                          bint details, double* answer) except -1 nogil
# The same ending for a search that an exception cut short.
cdef int close_goal_tree(GoalTree* tree, bint finished) except -1 nogil
