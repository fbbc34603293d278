"""Linear estimates of each relation, from below and from above."""

from libc.math cimport INFINITY, exp, fabs, isfinite, log, pow

from ucgp._core.bnb.curves cimport curvature, curve_slope, curve_value, takes_negatives
from ucgp._core.bnb.cuts cimport add_to_cut, end_cut, is_within, lasting_cut, range_of, review_cuts
from ucgp._core.bnb.lifted cimport (
    EXPONENTIAL,
    LOGARITHM,
    OVER,
    POWER,
    PRODUCT,
    SOFTPLUS,
    UNDER,
    Affine,
    ConvexSum,
    Lifted,
    Relation,
    affine_value,
    column_at,
    combination,
    constant_affine,
    variable_at,
)
from ucgp._core.bnb.relaxation cimport Cut, Envelope, Range
from ucgp._core.domains cimport Domain, is_discrete, value_after, value_at_most, value_before

cdef enum:
    TANGENT_LIFE = 6  # nodes; a tangent that is slack for longer costs more than finding it again
    ROW_LIFE = 100  # the same for one of the form's own rows

cdef double NEARLY_TIGHT = 1e-6  # such a row enters with the first tangents
cdef double LEAST_CHANGE = 0.02  # of a range, for which new secants are worth their pivots
cdef double LEAST_VIOLATION = 2e-9  # of a scaled row; the simplex method would not notice less
cdef double SMALL_RESULT = 1e-3  # in units; a smaller result is held to the same tolerance as this
cdef double STEEPEST = 1e8  # slope of a cut; past it the result's own entry is lost
cdef double LEAST_SHARE = 1e-9  # of a term in a convex sum's tangent


cdef inline int side_flag(double side) noexcept nogil:
    """A side is 1 for estimates from below, and -1 for those from above."""
    return UNDER if side > 0.0 else OVER


cdef inline bint add_line(Relaxation* relaxation, const Relation* relation, double side, double at,
                          double value, double slope, Cut cut, double least_violation) except -1 nogil:
    """The line through (at, value) lies on that side of the result."""
    if not (fabs(slope) <= STEEPEST and isfinite(value)):
        return False
    add_to_cut(relaxation, relation.first, side * slope)
    add_to_cut(relaxation, Affine(relation.result, 1.0, slope * at - value), -side)
    return end_cut(relaxation, cut, least_violation)


cdef int refresh_envelopes(Relaxation* relaxation, bint at_new_node) except -1 nogil:
    cdef const Lifted* form = relaxation.form
    cdef const Relation* relation
    cdef Envelope* envelope
    cdef Range first, second
    cdef int k
    for k in range(0 if form.is_convex else form.relation_count):
        relation, envelope = &form.relations[k], &relaxation.envelopes[k]
        first, second = range_of(relation.first, &relaxation.box), range_of(relation.second, &relaxation.box)
        if relation.is_nonconvex and (envelope.generation == 0 or has_changed(first, envelope.first)
                                      or has_changed(second, envelope.second)):
            envelope[0] = Envelope(envelope.generation + 1, first, second)
            add_envelope(relaxation, relation, Cut(k, first, second, envelope.generation, 0, 0, 0.0), 1.0)
            add_envelope(relaxation, relation, Cut(k, first, second, envelope.generation, 0, 0, 0.0), -1.0)
    return review_cuts(relaxation, at_new_node)


cdef inline bint has_changed(Range now, Range before) noexcept nogil:
    if not is_within(now, before):
        return True
    if now.lower == before.lower and now.upper == before.upper:
        return False
    if isfinite(before.upper - before.lower):
        return now.upper - now.lower < (1.0 - LEAST_CHANGE) * (before.upper - before.lower)
    return True


cdef int add_envelope(Relaxation* relaxation, const Relation* relation, Cut cut, double side) except -1 nogil:
    if not relation.needs & side_flag(side):
        return 0
    if relation.function == PRODUCT:
        add_corner(relaxation, relation, cut, side, cut.first.lower,
                   cut.second.lower if side > 0.0 else cut.second.upper)
        return add_corner(relaxation, relation, cut, side, cut.first.upper,
                          cut.second.upper if side > 0.0 else cut.second.lower)
    cdef int bend = curvature(relation, cut.first.lower, cut.first.upper)
    cdef double touch
    if bend == -side:
        add_secant(relaxation, relation, cut, side)
    elif bend == 0 and relation.power > 0.0:
        touch = first_tangent(relation, cut.first, side)
        if cut.first.lower <= touch <= cut.first.upper:
            add_tangent(relaxation, relation, cut, side, touch, -INFINITY)
        elif isfinite(touch):
            add_secant(relaxation, relation, cut, side)
    return 0


cdef int add_corner(Relaxation* relaxation, const Relation* relation, Cut cut, double side, double a,
                    double b) except -1 nogil:
    """McCormick: (first - a)(second - b) has one sign in the box, of which (a, b) is a corner."""
    if cut.first.lower == cut.first.upper and not isfinite(b):
        b = 0.0
    elif cut.second.lower == cut.second.upper and not isfinite(a):
        a = 0.0
    if not max(fabs(a), fabs(b)) <= STEEPEST:
        return 0
    add_to_cut(relaxation, relation.first, side * b)
    add_to_cut(relaxation, relation.second, side * a)
    add_to_cut(relaxation, Affine(relation.result, 1.0, a * b), -side)
    return end_cut(relaxation, cut, -INFINITY)


cdef int add_secant(Relaxation* relaxation, const Relation* relation, Cut cut, double side) except -1 nogil:
    """Where it would be flat, the result's own bound serves."""
    cdef double lower = cut.first.lower if takes_negatives(relation) else max(cut.first.lower, 0.0)
    cdef double upper = cut.first.upper
    if not isfinite(lower) or lower == upper:
        return 0
    cdef double value = curve_value(relation, lower), slope = 1.0
    if upper < INFINITY:
        slope = (curve_value(relation, upper) - value) / (upper - lower)
    elif relation.function != SOFTPLUS:
        return 0
    return add_line(relaxation, relation, side, lower, value, slope, cut, -INFINITY)


cdef double first_tangent(const Relation* relation, Range span, double side) noexcept nogil:
    """For an odd power across 0: the nearest point whose tangent passes on that side of the far end."""
    cdef double power = relation.power, low = 0.0, high = 1.0, ratio
    cdef int _
    for _ in range(12):  # any ratio above the root is safe
        ratio = 0.5 * (low + high)
        if (power - 1.0) * pow(ratio, power) + power * pow(ratio, power - 1.0) < 1.0:
            low = ratio
        else:
            high = ratio
    return -high * (span.lower if side > 0.0 else span.upper)


cdef inline bint add_tangent(Relaxation* relaxation, const Relation* relation, Cut cut, double side,
                             double at, double least_violation) except -1 nogil:
    cdef double value = curve_value(relation, at), slope = curve_slope(relation, at, value)
    return add_line(relaxation, relation, side, at, value, slope, cut, least_violation)


cdef int separate(Relaxation* relaxation, double tolerance) except -1 nogil:
    return add_each_tangent(relaxation, tolerance, LEAST_VIOLATION)


cdef int add_tangents(Relaxation* relaxation) except -1 nogil:
    return add_each_tangent(relaxation, -INFINITY, -INFINITY)


cdef int add_each_tangent(Relaxation* relaxation, double tolerance, double least_violation) except -1 nogil:
    cdef const Lifted* form = relaxation.form
    cdef int added = 0, k
    for k in range(form.relation_count):
        if form.relations[k].function != PRODUCT:
            added += cut_curve(relaxation, k, tolerance, least_violation)
    for k in range(form.sum_count):
        added += cut_sum(relaxation, form.sums[k], tolerance, least_violation)
    for k in range(relaxation.lazy_count):
        added += cut_row(relaxation, relaxation.lazy[k], max(least_violation, -NEARLY_TIGHT))
    relaxation.work += 20 * (form.relation_count + form.sum_term_count) + 2 * relaxation.lazy_count
    return added


cdef inline int cut_row(Relaxation* relaxation, int quantity, double least_violation) except -1 nogil:
    cdef const Lifted* form = relaxation.form
    cdef double side = 1.0 if form.limits.upper[quantity] < INFINITY else -1.0
    cdef double limit = form.limits.upper[quantity] if side > 0.0 else form.limits.lower[quantity]
    if not side * (combination(form, quantity, relaxation.value) - limit) > least_violation:
        return 0
    add_to_cut(relaxation, Affine(quantity, 1.0, -limit), side)
    return end_cut(relaxation, lasting_cut(ROW_LIFE), least_violation)


cdef int cut_curve(Relaxation* relaxation, int k, double tolerance, double least_violation) except -1 nogil:
    cdef const Lifted* form = relaxation.form
    cdef const Relation* relation = &form.relations[k]
    cdef Range span = range_of(relation.first, &relaxation.box)
    cdef Cut cut = lasting_cut(TANGENT_LIFE)
    cdef double at = min(max(affine_value(relation.first, relaxation.value), span.lower), span.upper)
    cdef double result = relaxation.value[relation.result], side = curvature(relation, span.lower, span.upper)
    cdef bint is_mixed = side == 0.0
    if is_mixed:
        side = 1.0 if at > 0.0 else -1.0
    if not relation.needs & side_flag(side) or (is_mixed and relation.power < 0.0):
        return 0
    if relation.function == POWER and not curvature(relation, form.limits.lower[relation.first.quantity],
                                                    INFINITY) == side:
        cut.relation, cut.first = k, span
    cdef int j = form.variable[relation.first.quantity]
    if j >= 0 and is_discrete(&form.instance.domain[j]) and cut.relation < 0:
        if cut_by_chord(relaxation, relation, cut, side, tolerance, least_violation):
            return 1
    if not side * (curve_value(relation, at) - result) > scaled_tolerance(tolerance, result):
        return 0
    at = tame_point(relation, at, result, at < 0.0 or span.upper <= 0.0)
    if is_mixed and not side * (at - first_tangent(relation, span, side)) >= 0.0:
        return 0
    return add_tangent(relaxation, relation, cut, side, at, least_violation)


cdef inline double scaled_tolerance(double tolerance, double result) noexcept nogil:
    return tolerance * min(max(fabs(result), SMALL_RESULT), 1.0)


cdef inline double tame_point(const Relation* relation, double at, double result,
                              bint is_negative) noexcept nogil:
    """A point whose tangent cuts nearly as much as that at `at`, where that one is too steep or flat."""
    if relation.function == EXPONENTIAL:
        return min(max(at, -log(STEEPEST)), log(max(result, 1.0)) + 4.0, log(0.5 * STEEPEST))
    if relation.function == SOFTPLUS:
        return min(max(at, -log(STEEPEST)), log(STEEPEST))
    cdef double power = 0.0 if relation.function == LOGARITHM else relation.power
    cdef double steep = pow(0.5 * STEEPEST / max(fabs(power), 1.0), 1.0 / (power - 1.0)), size = fabs(at)
    if power < 1.0:  # steep towards 0
        result = max(fabs(result), 1.0) if power < 0.0 else result
        size = max(size, steep, 0.1 * (exp(result) if power == 0.0 else pow(fabs(result), 1.0 / power)))
    else:
        size = min(size, steep)
    return -size if is_negative and takes_negatives(relation) else size


cdef int cut_by_chord(Relaxation* relaxation, const Relation* relation, Cut cut, double side,
                      double tolerance, double least_violation) except -1 nogil:
    """No value lies between two neighbours, so the chord between them holds as a tangent would."""
    cdef const Lifted* form = relaxation.form
    cdef int column = relation.first.quantity, j = form.variable[column]
    cdef const Domain* domain = &form.instance.domain[j]
    cdef double x = min(max(variable_at(form, column, relaxation.value[column]), form.instance.lower[j]),
                        form.instance.upper[j])
    cdef double below = value_at_most(domain, x), above = value_after(domain, below)
    if above > form.instance.upper[j]:
        below, above = value_before(domain, below), below
    if not (form.instance.lower[j] <= below and above - below > 1e-6 * fabs(above)):
        return 0
    below = relation.first.scale * column_at(form, column, below) + relation.first.offset
    above = relation.first.scale * column_at(form, column, above) + relation.first.offset
    cdef double value = curve_value(relation, below), result = relaxation.value[relation.result]
    cdef double slope = (curve_value(relation, above) - value) / (above - below)
    cdef double height = value + slope * (affine_value(relation.first, relaxation.value) - below)
    if not side * (height - result) > scaled_tolerance(tolerance, result):
        return 0
    return add_line(relaxation, relation, side, below, value, slope, cut, least_violation)


cdef int cut_sum(Relaxation* relaxation, ConvexSum convex_sum, double tolerance,
                 double least_violation) except -1 nogil:
    """The condensation: for any shares that sum to 1, log sum exp(v) >= sum share (v - log share)."""
    cdef const Affine* terms = relaxation.form.sum_terms + convex_sum.first
    cdef double* size = relaxation.shares
    cdef double largest = -INFINITY, total = 0.0, entropy = 0.0, logarithm
    cdef int k
    for k in range(convex_sum.count):
        size[k] = affine_value(terms[k], relaxation.value)
        largest = max(largest, size[k])
    for k in range(convex_sum.count):
        size[k] = exp(size[k] - largest)
        size[k] *= size[k] >= max(LEAST_SHARE, 1e-3 * tolerance)
        total += size[k]
    logarithm = largest + log(total)
    if not logarithm > tolerance:
        return 0
    for k in range(convex_sum.count):
        if size[k] > 0.0:
            add_to_cut(relaxation, terms[k], size[k] / total)
            entropy += size[k] / total * (logarithm - affine_value(terms[k], relaxation.value))
    add_to_cut(relaxation, constant_affine(entropy), 1.0)
    return end_cut(relaxation, lasting_cut(TANGENT_LIFE), least_violation)
