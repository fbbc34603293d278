"""Finds incumbents: the relaxation's own point, and local solves that start there."""

from libc.math cimport INFINITY, fabs, isfinite

from ucgp._core.base.memory cimport copy
from ucgp._core.bnb.envelopes cimport add_tangents
from ucgp._core.bnb.incumbent cimport has_design, offer_point
from ucgp._core.bnb.instance cimport Instance, nearest_value
from ucgp._core.bnb.lifted cimport Lifted, main_column, variable_at
from ucgp._core.bnb.lifting cimport lift_point
from ucgp._core.bnb.local cimport try_design
from ucgp._core.bnb.relaxation cimport Relaxation
from ucgp._core.bnb.spatial cimport score_errors
from ucgp._core.domains cimport is_discrete, value_at_least, value_at_most
from ucgp._core.effort cimport LOCALLY_OPTIMAL

cdef enum:
    HASTE = 8  # local solves come this much oftener while there is no design

cdef double NEARLY_FEASIBLE = 1e-5  # the error at which the LP's point is likely near a better design
cdef double AT_ZERO = 1e-9  # in units


cdef void read_point(Worker* worker) noexcept nogil:
    cdef const Lifted* form = worker.plan.form
    cdef const Instance* instance = form.instance
    cdef const Relaxation* relaxation = worker.relaxation
    cdef int k, j, column
    for k in range(instance.discrete_count):
        j = instance.discrete[k]
        column = main_column(form, j)
        if column < 0:
            worker.x[j] = worker.local.lower[j] = worker.local.upper[j] = nearest_value(instance, j, 1.0)
            continue
        worker.x[j] = variable_at(form, column, relaxation.value[column])
        worker.local.lower[j] = worker.local.upper[j] = worker.x[j]
        if relaxation.box.lower[column] < relaxation.box.upper[column]:
            worker.local.lower[j] = value_near(form, column, relaxation.box.lower[column])
            worker.local.upper[j] = value_near(form, column, relaxation.box.upper[column])


cdef inline double value_near(const Lifted* form, int column, double at) noexcept nogil:
    cdef double x = variable_at(form, column, at)
    return nearest_value(form.instance, form.variable[column], x) if isfinite(x) else x


cdef bint read_design(Worker* worker) noexcept nogil:
    """Completes `x`, with each discrete variable on a value. Returns whether those were last tried."""
    cdef const Lifted* form = worker.plan.form
    cdef const Instance* instance = form.instance
    cdef bint was_tried = worker.local.has_tried
    cdef double x
    cdef int j, column
    for j in range(instance.variables):
        column = main_column(form, j)
        if is_discrete(&instance.domain[j]):
            worker.x[j] = nearest_value(instance, j, worker.x[j])
            was_tried &= worker.x[j] == worker.local.held[j]
            continue
        if form.linear[j] >= 0 and not form.is_logarithmic:
            column = form.linear[j]
        x = variable_at(form, column, worker.relaxation.value[column]) if column >= 0 else 1.0
        if fabs(x) <= AT_ZERO * form.unit[j] and column == form.linear[j]:
            x = 0.0 if instance.zero_allowed[j] else AT_ZERO * form.unit[j]
        worker.x[j] = min(max(x, instance.lower[j]), instance.upper[j])
    return was_tried


cdef bint look_for_design(Worker* worker, bint is_whole) except -1 nogil:
    cdef double cutoff = worker.incumbent.cutoff
    if worker.plan.form.is_convex:
        return complete_choice(worker)
    cdef double error = score_errors(worker)
    if worker.incumbent.is_frozen:
        return False
    if worker.nodes >= worker.next_local_solve:
        worker.next_local_solve = worker.nodes + 1
        worker.next_local_solve += worker.nodes if has_design(&worker.incumbent) else worker.nodes // HASTE
        if not take_point(worker):
            try_design(&worker.local, &worker.incumbent, worker.x)
    elif is_whole and error < NEARLY_FEASIBLE:
        take_point(worker)
    return worker.incumbent.cutoff < cutoff


cdef bint complete_choice(Worker* worker) except -1 nogil:
    """Outer approximation: tangents at the best design for some discrete values make the LP exact there."""
    if read_design(worker) or worker.incumbent.is_frozen:
        return False
    cdef double cutoff = worker.incumbent.cutoff
    offer_point(&worker.incumbent, worker.x)
    try_design(&worker.local, &worker.incumbent, worker.x)
    if worker.local.answer.status <= LOCALLY_OPTIMAL:
        touch_at(worker, worker.local.answer.x, worker.local.answer.objective)
    return worker.local.answer.status <= LOCALLY_OPTIMAL or worker.incumbent.cutoff < cutoff


cdef int round_point(Worker* worker) except -1 nogil:
    cdef const Instance* instance = worker.plan.instance
    cdef double* point = worker.unrounded
    cdef bint has_plunged = worker.nodes > instance.discrete_count  # in vain, so an engine is worth its time
    cdef int way, k, j
    if has_design(&worker.incumbent) or worker.incumbent.is_frozen or worker.nodes & (worker.nodes - 1):
        return 0
    copy(instance.variables, worker.x, point)
    read_design(worker)
    for way in range(3):
        for k in range(instance.discrete_count):
            j = instance.discrete[k]
            worker.x[j] = nearest_value(instance, j, point[j])
            if way < 2 and fabs(worker.x[j] - point[j]) > AT_ZERO * worker.plan.form.unit[j]:
                worker.x[j] = (value_at_most(&instance.domain[j], point[j]) if way == 0
                               else value_at_least(&instance.domain[j], point[j]))
                worker.x[j] = min(max(worker.x[j], instance.lower[j]), instance.upper[j])
        if offer_point(&worker.incumbent, worker.x) or (way == 2 and has_plunged):
            try_design(&worker.local, &worker.incumbent, worker.x)
    return 0


cdef bint take_point(Worker* worker) except -1 nogil:
    """An engine then gives it its last digits and its multipliers."""
    read_point(worker)
    read_design(worker)
    if not offer_point(&worker.incumbent, worker.x):
        return False
    try_design(&worker.local, &worker.incumbent, worker.x)
    return True


cdef double bound_of_design(Worker* worker) except? -1.0 nogil:
    cdef const Instance* instance = worker.plan.instance
    cdef int k
    for k in range(instance.discrete_count):
        if worker.local.lower[instance.discrete[k]] < worker.local.upper[instance.discrete[k]]:
            return -INFINITY
    if worker.incumbent.is_frozen:
        return -INFINITY
    read_design(worker)
    return try_design(&worker.local, &worker.incumbent, worker.x)


cdef int touch_at(Worker* worker, const double* x, double objective) except -1 nogil:
    lift_point(worker.plan.form, x, objective, worker.relaxation.value)
    return add_tangents(worker.relaxation)
