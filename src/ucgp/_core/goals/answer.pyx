"""What a design does for each goal."""

from libc.math cimport NAN, fabs
from libc.string cimport memset

from ucgp._core.base.memory cimport clear, flags
from ucgp._core.goals.components cimport Component
from ucgp._core.goals.point cimport stage_status
from ucgp._core.goals.state cimport Sequence
from ucgp._core.slqp.evaluation cimport ChanceMeasure, Iterate, evaluated, probability_at, row_sizes
from ucgp._core.slqp.residuals cimport HARD, MET, MINIMISED, deviation

FIELD_NAMES = (
    "achievement bound nodes x under over probability margin deviation weight level shortfall conflict "
    "stage_status stage_pinned stage_x stage_prices"
).split()


cdef void find_field_starts(const RowSlots* slots, Py_ssize_t* start) noexcept nogil:
    cdef Py_ssize_t size, ranks = slots.ranks
    cdef int field
    start[0] = 0
    for field in range(FIELDS):
        size = slots.trace.variables if field == DESIGN or field == STAGE_DESIGN else slots.size
        if field in (ACHIEVEMENT, BOUND, STAGE_STATUS, STAGE_PINNED):
            size = ranks
        elif field == NODES:
            size = 1
        start[field + 1] = start[field] + (ranks * size if field >= STAGE_DESIGN else size)


cdef int write_rows(Component* own, const double* side, const Py_ssize_t* start, bint details,
                    double* answer) except -1 nogil:
    cdef Sequence* s = &own.sequence
    cdef int row, size = s.rows.size
    cdef unsigned char* every = <unsigned char*>memset(flags(s.arena, size), True, size)
    cdef ChanceMeasure in_units = ChanceMeasure(s.rows.level, flags(s.arena, size), NULL, NULL)
    cdef double* sizes = row_sizes(&s.evaluator, every, in_units, s.x)
    cdef Iterate* at = evaluated(&s.evaluator, every, in_units, s.x)
    cdef double margin, probability, gap, unwanted
    cdef double* place
    for row in range(size):
        margin, probability, place = at.residual[row], NAN, answer + own.row[row]
        if fabs(margin) <= MET * sizes[row] and s.rows.sense[row] != MINIMISED:
            margin = 0.0
        if s.rows.law[row] != NULL and at.finite:
            probability = probability_at(&s.evaluator, at, row)
        gap, unwanted = side[own.row[row]] * margin, deviation(s.rows, row, margin)
        if s.rows.in_probability[row]:
            gap = 0.0 if margin == 0.0 and probability != 1.0 else probability - s.rows.level[row]
            unwanted = 0.0 if gap >= 0.0 else -gap
        place[start[UNDER]], place[start[OVER]] = 0.0 if gap >= 0.0 else -gap, 0.0 if gap <= 0.0 else gap
        place[start[PROBABILITY]] = probability
        if s.rows.rank[row] != HARD and s.rows.weight[row] > 0.0:
            answer[start[ACHIEVEMENT] + s.rows.rank[row] - 1] += s.rows.weight[row] * unwanted
        if details:
            place[start[MARGIN]], place[start[DEVIATION]] = margin, unwanted
    return 0


cdef inline void scatter(int count, const double* numbers, const int* places, double* target) noexcept nogil:
    cdef int k
    for k in range(count):
        target[places[k]] = numbers[k]


cdef void write_details(const Component* own, const RowSlots* slots, const Py_ssize_t* start,
                        double* answer) noexcept nogil:
    cdef const Sequence* s = &own.sequence
    cdef Py_ssize_t k
    scatter(s.rows.size, s.rows.weight, own.row, answer + start[WEIGHT])
    scatter(s.rows.size, s.rows.level, own.row, answer + start[LEVEL])
    for k in range(s.rows.size):
        answer[start[SHORTFALL] + own.row[k]] = s.measure.in_probability[k]
        answer[start[CONFLICT] + own.row[k]] = s.conflict[k]
    for k in range(s.finished):
        answer[start[STAGE_PINNED] + k] = answer[start[STAGE_PINNED] + k] == 1.0 or s.stages[k].pinned
        scatter(s.rows.graph.variables, s.stages[k].x, own.variable,
                answer + start[STAGE_DESIGN] + k * slots.trace.variables)
        scatter(s.rows.size, s.stages[k].prices, own.row, answer + start[STAGE_PRICES] + k * slots.size)


cdef int write_answer(GoalRun* run, const Py_ssize_t* start, bint details, double* answer) except -1 nogil:
    cdef Component* own
    cdef bint has_design = run.components.count > 0
    cdef Py_ssize_t k
    for k in range(start[FIELDS if details else MARGIN]):
        answer[k] = NAN
    for k in range(run.components.count):
        has_design &= run.components.each[k].sequence.has_design
    clear(run.slots.ranks if has_design else 0, answer + start[ACHIEVEMENT])
    for k in range(run.components.count):
        own = run.components.each + k
        if has_design:
            scatter(own.rows.graph.variables, own.sequence.x, own.variable, answer + start[DESIGN])
            write_rows(own, run.slots.side, start, details, answer)
        if details:
            write_details(own, run.slots, start, answer)
    for k in range(run.finished if details else 0):
        answer[start[STAGE_STATUS] + k] = stage_status(run, k)
    return 0
