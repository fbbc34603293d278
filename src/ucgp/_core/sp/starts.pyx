"""Where a local solve starts."""

from libc.math cimport INFINITY, M_PI, cos, isnan, ldexp, log, sqrt

from ucgp._core.base.memory cimport clear
from ucgp._core.functions.kind cimport FunctionState
from ucgp._core.gp.gram cimport Gram, add_vector, factor_gram, solve_gram
from ucgp._core.gp.rows cimport Rows, row_size, term_size
from ucgp._core.sp.form cimport Ratios
from ucgp._core.sp.pattern cimport NewtonPattern, form_gradients
from ucgp._core.sp.reduction cimport Reduction
from ucgp._core.sp.state cimport LOG_OF_EMPTY_SUM, State, evaluate_centred, evaluate_state, total_violation

cdef enum:
    FEWEST_STARTS = 4  # one of each kind
    MOST_STARTS = 32  # more seldom find another minimum of a small program
    MOST_COMPLETED = 20  # variables of a start; each costs about as many evaluations
    KINDS_OF_START = 4  # at a corner twice, inside the bounds, and near the best minimum
    SPREADS = 3  # each twice the last; prime to the kinds, so that every pair occurs

cdef double WORK_OF_A_SEARCH = 20_000.0  # in entries of Newton's matrix, over all starts: some milliseconds
cdef double VIOLATION_PRICE = 1e6  # in completing a start, the objective only breaks ties
cdef double FAR_BELOW = 12.0  # under the centre, in logs, a given 0 starts: unfelt, yet able to return
cdef double CENTRE_RIDGE = 1e-8  # leaves at 0 any direction in y that no row feels
cdef double LONGEST_COMPLETION = 4.0  # in y; with its halves it reaches a factor of 3,000 from the centre
cdef double SHORTEST_COMPLETION = 0.01  # the descent does the rest better
cdef double LEAST_IMPROVEMENT = 1e-9  # in the merit; less is rounding in the price of the violation
cdef double LEAST_SPREAD = 0.5  # of a random start, in y; nearer ones mostly return to the same minimum
cdef double INSIDE_A_BOUND = 0.02  # of the box, for a start at a corner, since the barrier needs some slack
cdef double WIDEST_BOX = 1e6  # wider bounds are only safeguards, and say nothing of where minima lie
cdef double REVIVED = 2.0  # under the centre, in logs, a vanished variable starts, to have another chance


cdef int find_centre(System* system) except -1 nogil:
    """The y that comes nearest to making each side's terms equal, and each constraint tight.

    It follows any rescaling of the variables or the rows.
    """
    cdef const Ratios* form = system.form
    cdef const Rows* rows = &form.rows
    cdef NewtonPattern* pattern = &system.pattern
    cdef Gram* gram = &pattern.gram
    cdef double* miss = system.trial.share
    cdef int row, term
    clear(rows.variables, system.centre)
    clear(gram.count, gram.scale)
    for row in range(rows.curved):
        balance_row(system, row, miss)
    for row in range(rows.curved, rows.count):
        term = rows.row_start[row]
        gram.scale[pattern.first_gradient + row] = 1.0
        add_vector(gram, pattern.first_gradient + row, -form.sign[term] * rows.log_coefficient[term],
                   system.centre)
    form_gradients(pattern, form, gram.scale)
    if factor_gram(gram, CENTRE_RIDGE, &system.effort.clock):
        clear(rows.variables, system.centre)
    else:
        solve_gram(gram, system.centre)
    return 0


cdef void balance_row(System* system, int row, double* miss) noexcept nogil:
    """Adds the variance of the logs of the row's terms, each times the count of its side."""
    cdef const Ratios* form = system.form
    cdef const Rows* rows = &form.rows
    cdef const FunctionState* function = form.function[row]
    cdef Gram* gram = &system.pattern.gram
    cdef int first = rows.row_start[row], end = rows.row_start[row + 1], term
    cdef double[2] count
    cdef double mean = 0.0
    if function != NULL and not function.kind.is_homogeneous:  # it has a scale: its terms are near 1
        for term in range(first, end - max(function.kind.arguments - 1, 0)):
            add_vector(gram, term, -rows.log_coefficient[term], system.centre)
            gram.scale[term] = 1.0
        return
    end -= function.kind.arguments if function != NULL else 0
    count[0] = count[1] = 0.0
    for term in range(first, end):
        count[form.sign[term] < 0] += 1.0
    count[0], count[1] = log(max(count[0], 1.0)), log(max(count[1], 1.0))
    for term in range(first, end):
        miss[term] = rows.log_coefficient[term] + count[form.sign[term] < 0]
        if function != NULL and term - first < function.random:
            miss[term] += log(function.shapes[term - first])
        mean += miss[term] / (end - first)
    for term in range(first, end):
        gram.scale[term] = 1.0 / (end - first)
        add_vector(gram, term, (mean - miss[term]) / (end - first), system.centre)
    gram.scale[system.pattern.first_gradient + row] = -1.0


cdef int usual_starts(const System* system, const Ratios* whole) noexcept nogil:
    """A program that is convex in x has one minimum; a few starts remain, for a descent that stops short."""
    if is_convex_in_x(whole):
        return FEWEST_STARTS
    cdef double entries = system.pattern.gram.start[system.pattern.gram.count] + 1.0
    return <int>max(<double>FEWEST_STARTS, min(<double>MOST_STARTS, WORK_OF_A_SEARCH / entries))


cdef bint is_convex_in_x(const Ratios* form) noexcept nogil:
    """As far as the terms show, one by one."""
    cdef const Rows* rows = &form.rows
    cdef int row, term
    if form.function_count:
        return False
    for row in range(rows.count):
        for term in range(rows.row_start[row], rows.row_start[row + 1]):
            if row > 0 and row_size(rows, row) == 1:  # the log of its term is held against 0
                if term_size(rows, term) > 1:
                    return False
            elif not is_convex_term(rows, term, form.sign[term]) or (
                rows.equality[row] and not is_convex_term(rows, term, -form.sign[term])
            ):
                return False
    return True


cdef bint is_convex_term(const Rows* rows, int term, int sign) noexcept nogil:
    """A power of at least 1, a product of negative powers, or a negated geometric mean or root."""
    cdef double least = INFINITY, greatest = -INFINITY, total = 0.0
    cdef int k
    for k in range(rows.term_start[term], rows.term_start[term + 1]):
        least, greatest = min(least, rows.power[k]), max(greatest, rows.power[k])
        total += rows.power[k]
    if sign < 0:
        return least >= 0.0 and total <= 1.0
    return greatest <= 0.0 or (term_size(rows, term) == 1 and total >= 1.0)


cdef inline double within_bounds(const Reduction* plan, const Problem* problem, int variable,
                                 double y) noexcept nogil:
    cdef int j = plan.variable_source[variable]
    cdef double scale = plan.variable_scale[variable]
    if problem.lower[j] > 0.0:
        y = max(y * scale, log(problem.lower[j])) / scale
    if problem.upper[j] < INFINITY:
        y = min(y * scale, log(problem.upper[j])) / scale
    return y


cdef void start_at(System* system, const Problem* problem, const double* y) noexcept nogil:
    """At the original variables' logs `y`; where it is NULL or NaN, at the centre."""
    cdef const Reduction* plan = system.plan
    cdef double value
    cdef int j
    for j in range(system.form.rows.variables):
        value = system.centre[j]
        if y != NULL and y[plan.variable_source[j]] == -INFINITY:
            value -= FAR_BELOW if plan.variable_scale[j] > 0.0 else -FAR_BELOW
        elif y != NULL and not isnan(y[plan.variable_source[j]]):
            value = y[plan.variable_source[j]] / plan.variable_scale[j]
        system.state.y[j] = within_bounds(plan, problem, j, value)
    if y != NULL:
        complete_start(system, y)


cdef void complete_start(System* system, const double* y) noexcept nogil:
    """Moves each variable that was left open to suit the given ones; slack would let those wander off."""
    cdef const int* source = system.plan.variable_source
    cdef int size = system.form.rows.variables, missing = 0, j
    cdef double step
    for j in range(size):
        missing += isnan(y[source[j]]) != 0
    if missing == 0 or missing == size or missing > MOST_COMPLETED:
        return
    evaluate_centred(system.form, &system.state, LOG_OF_EMPTY_SUM)
    cdef double merit = merit_of_start(system)
    for j in range(size):
        step = LONGEST_COMPLETION if isnan(y[source[j]]) else 0.0
        while step > SHORTEST_COMPLETION:
            if not improves_start(system, j, step, &merit):
                improves_start(system, j, -step, &merit)
            step *= 0.5


cdef bint improves_start(System* system, int variable, double step, double* merit) noexcept nogil:
    """Takes the step if it does."""
    cdef double before = system.state.y[variable]
    system.state.y[variable] += step
    cdef double after = merit_of_start(system)
    if after < merit[0] - LEAST_IMPROVEMENT:
        merit[0] = after
        return True
    system.state.y[variable] = before
    return False


cdef double merit_of_start(System* system) noexcept nogil:
    cdef State* state = &system.state
    evaluate_state(system.form, state, NULL)
    return state.value[0] + VIOLATION_PRICE * total_violation(system.form, state)


cdef inline double uniform(uint64_t* generator) noexcept nogil:
    """Steele, Lea and Flood's SplitMix64, in (0, 1)."""
    generator[0] += 0x9E3779B97F4A7C15ULL
    cdef uint64_t bits = generator[0]
    bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9ULL
    bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EBULL
    return ldexp(((bits ^ (bits >> 31)) >> 12) + 0.5, -52)  # as many bits as a double holds


cdef inline double normal(uint64_t* generator) noexcept nogil:
    cdef double radius = sqrt(-2.0 * log(uniform(generator)))
    return radius * cos(2.0 * M_PI * uniform(generator))


cdef void start_at_random(System* system, const Problem* problem, const double* near, int turn,
                          uint64_t* generator) noexcept nogil:
    """By turns anywhere between the bounds or at one, and nearer to or farther from `near` or the centre."""
    cdef const Reduction* plan = system.plan
    cdef double spread = LEAST_SPREAD * (1 << turn % SPREADS), low, high, place
    cdef bint is_near = turn % KINDS_OF_START == KINDS_OF_START - 1
    cdef double* y = system.state.y
    cdef int j
    start_at(system, problem, near if is_near else NULL)
    for j in range(system.form.rows.variables):
        low, high = problem.lower[plan.variable_source[j]], problem.upper[plan.variable_source[j]]
        place = uniform(generator)
        if is_at_corner(turn):
            place = INSIDE_A_BOUND if place < 0.5 else 1.0 - INSIDE_A_BOUND
        if high < INFINITY and low > 0.0 and not is_near and high < WIDEST_BOX * low:
            y[j] = (log(low) + place * log(high / low)) / plan.variable_scale[j]
        elif plan.vanishing[j] and plan.variable_scale[j] > 0.0 and high < INFINITY and not is_near:
            y[j] = log(high) / plan.variable_scale[j] + log(place)
        else:
            if plan.vanishing[j]:
                y[j] = max(y[j], system.centre[j] - REVIVED)
            y[j] = within_bounds(plan, problem, j, y[j] + spread * normal(generator))
