"""Chooses the range to split: that whose estimate's error, times its multiplier, costs the bound most."""

from libc.math cimport INFINITY, fabs, isfinite

from ucgp._core.base.memory cimport clear
from ucgp._core.bnb.curves cimport curvature, relation_value
from ucgp._core.bnb.cuts cimport range_of
from ucgp._core.bnb.lifted cimport IS_BRANCHED, OVER, POWER, PRODUCT, UNDER, Affine, Box, Lifted, Relation
from ucgp._core.bnb.relaxation cimport Range, Relaxation, cut_count
from ucgp._core.bnb.worker cimport no_split

cdef double LEAST_ERROR = 1e-10  # under the LP's own tolerance
cdef double LEAST_WIDTH = 1e-9  # relative
cdef double UNPRICED = 0.1  # the multiplier that a relation counts as having besides its own
cdef double TOWARDS_MIDDLE = 0.4  # from the LP's point, so that neither child is nearly its parent
cdef double WIDE = 1e3  # times its nearer end, or its unit: such a range is split by its logarithm
cdef double GROWTH = 10.0
cdef double FARTHEST_LOG = 700.0  # the doubles end there
cdef double FARTHEST = 1e9  # in units; beyond it the LP has no digits left


cdef double score_errors(Worker* worker) noexcept nogil:
    cdef const Relaxation* relaxation = worker.relaxation
    cdef const Lifted* form = relaxation.form
    cdef const double* multiplier = relaxation.lp.dual + relaxation.own_variables
    cdef double* price = worker.score + form.quantities
    cdef double largest = 0.0, error
    cdef int k
    clear(form.quantities + form.relation_count, worker.score)
    for k in range(cut_count(relaxation)):
        if relaxation.cuts[k].relation >= 0:
            price[relaxation.cuts[k].relation] += fabs(multiplier[k]) * relaxation.cuts[k].share
    for k in range(form.relation_count):
        error = envelope_error(relaxation, &form.relations[k]) if form.relations[k].is_nonconvex else 0.0
        if error > LEAST_ERROR:
            largest = max(largest, error)
            share_score(worker, &form.relations[k], min(error, FARTHEST) * (price[k] + UNPRICED))
    return largest


cdef double envelope_error(const Relaxation* relaxation, const Relation* relation) noexcept nogil:
    """How far the result lies on a side of the function where no tangent can cut it off."""
    cdef double excess = relaxation.value[relation.result] - relation_value(relation, relaxation.value)
    cdef Range span = range_of(relation.first, &relaxation.box)
    cdef int bend = 0
    if excess != excess:
        return INFINITY
    if relation.function != PRODUCT:
        bend = curvature(relation, span.lower, span.upper)
    if excess > 0.0:
        return excess if relation.needs & OVER and bend >= 0 else 0.0
    return -excess if relation.needs & UNDER and bend <= 0 else 0.0


cdef inline double width_left(const Worker* worker, Affine a) noexcept nogil:
    """Of the argument's range, as a share of that at the root."""
    cdef const Box* box = &worker.relaxation.box
    cdef double width = box.upper[a.quantity] - box.lower[a.quantity]
    cdef double whole = worker.plan.root.upper[a.quantity] - worker.plan.root.lower[a.quantity]
    return width / whole if 0.0 < whole < INFINITY else min(width, 1.0)


cdef void share_score(Worker* worker, const Relation* relation, double score) noexcept nogil:
    if relation.function != PRODUCT:
        worker.score[relation.first.quantity] += score
        return
    cdef double first = width_left(worker, relation.first), second = width_left(worker, relation.second)
    if first + second > 0.0:
        worker.score[relation.first.quantity] += score * first / max(first, second)
        worker.score[relation.second.quantity] += score * second / max(first, second)


cdef Split split_range(Worker* worker) noexcept nogil:
    cdef const Relaxation* relaxation = worker.relaxation
    cdef Split best = no_split()
    cdef double best_score = 0.0, at
    cdef int quantity
    for quantity in range(relaxation.form.quantities):
        if worker.score[quantity] > best_score:
            at = split_point(relaxation, quantity)
            if isfinite(at):
                best = Split(quantity, -1, at, at, 0.0, 0.0, relaxation.value[quantity] > at)
                best_score = worker.score[quantity]
    return best if best.index >= 0 else split_widest(relaxation)


cdef Split split_widest(const Relaxation* relaxation) noexcept nogil:
    """A range can be too wide for any cut, so that the LP has no point to show an error at."""
    cdef Split best = no_split()
    cdef double widest = WIDE, width, at
    cdef int quantity
    for quantity in range(relaxation.form.quantities):
        width = relaxation.box.upper[quantity] - relaxation.box.lower[quantity]
        if relaxation.form.role[quantity] & IS_BRANCHED and width > widest:
            at = split_point(relaxation, quantity)
            if isfinite(at):
                best, widest = Split(quantity, -1, at, at, 0.0, 0.0, False), width
    return best


cdef double split_point(const Relaxation* relaxation, int quantity) noexcept nogil:
    """Infinite if the range is too narrow, or too far out."""
    cdef double lower = relaxation.box.lower[quantity], upper = relaxation.box.upper[quantity]
    cdef double at = min(max(relaxation.value[quantity], lower), upper)
    cdef double near = min(max(0.0, lower), upper), step = max(1.0, fabs(near))
    if lower < 0.0 < upper and (has_pole(relaxation.form, quantity) or min(-lower, upper) > WIDE):
        return 0.0
    if upper - lower <= WIDE * step:
        if upper - lower <= LEAST_WIDTH * max(fabs(lower), fabs(upper), 1e-3):
            return INFINITY
        return at + TOWARDS_MIDDLE * (0.5 * (lower + upper) - at)
    if upper > -lower:  # the near part grows by a factor at each split
        at = min(max(at, near + step), near + GROWTH * step)
    else:
        at = max(min(at, near - step), near - GROWTH * step)
    if upper - lower < INFINITY:
        return at
    return at if fabs(at) < (FARTHEST if is_linear(relaxation.form, quantity) else FARTHEST_LOG) else INFINITY


cdef bint has_pole(const Lifted* form, int quantity) noexcept nogil:
    cdef int k
    for k in range(form.relation_count):
        if form.relations[k].first.quantity == quantity and form.relations[k].power < 0.0:
            return True
    return False


cdef bint is_linear(const Lifted* form, int quantity) noexcept nogil:
    """Whether products or powers read it, and not functions of a logarithm."""
    cdef const Relation* relation
    cdef int k
    for k in range(form.relation_count):
        relation = &form.relations[k]
        if quantity == relation.first.quantity or quantity == relation.second.quantity:
            return relation.function == PRODUCT or relation.function == POWER
    return True


cdef bint note_missing_bounds(Worker* worker) noexcept nogil:
    cdef const Lifted* form = worker.relaxation.form
    cdef const Box* box = &worker.relaxation.box
    cdef bint is_missing = False
    cdef int quantity
    for quantity in range(form.quantities):
        if form.role[quantity] & IS_BRANCHED and box.upper[quantity] - box.lower[quantity] == INFINITY:
            is_missing = True
    for quantity in range(form.quantities if is_missing else 0):
        if form.variable[quantity] >= 0 and box.upper[quantity] - box.lower[quantity] == INFINITY:
            worker.needs_bounds[form.variable[quantity]] = True
    return is_missing
