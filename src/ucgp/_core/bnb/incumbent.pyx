"""Judges designs, and keeps the best."""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, isfinite, pow

from ucgp._core.base.memory cimport copy, doubles
from ucgp._core.bnb.instance cimport term_value, varies
from ucgp._core.domains cimport Domain, is_discrete
from ucgp._core.effort cimport FAILED, UNBOUNDED
from ucgp._core.gp.rows cimport Rows
from ucgp._core.outcome cimport end_without_duals, fill_with_nan
from ucgp._core.table cimport Problem, kind_of

cdef double GAP_SHARE = 0.9  # a tree aims a little inside the gap, which leaves room for an engine's own
cdef double RESOLUTION = 1e-8  # of the objective's terms: what a linear relaxation can tell from 0
cdef double STEP_SHARE = 1e-3  # of one step of a discrete term: a row that misses by more is broken
cdef double ROUNDING = 8 * DBL_EPSILON  # of a sum, beside its terms
cdef double POLISH = 10.0  # tolerances by which an engine's answer may lose to a bare point, and replace it

cdef struct RowSum:  # less its right-hand side
    double total
    double size  # of all its terms
    double continuous  # of those with a continuous variable
    double step  # the least change in any of the others


cdef int start_incumbent(Incumbent* incumbent, Arena* arena, const Instance* instance) except -1 nogil:
    cdef Outcome* design = &incumbent.design
    incumbent.instance, incumbent.cutoff, incumbent.allowance = instance, INFINITY, 0.0
    design.status, design.objective = FAILED, INFINITY
    design.x = doubles(arena, instance.variables)
    design.term_weights = doubles(arena, instance.problem.own_terms)
    design.multipliers = doubles(arena, instance.problem.own_rows)
    design.lower_multipliers = doubles(arena, instance.variables)
    design.upper_multipliers = doubles(arena, instance.variables)
    fill_with_nan(instance.variables, design.x)
    end_without_duals(instance.problem, design)
    return 0


cdef bint offer_point(Incumbent* incumbent, const double* x) noexcept nogil:
    cdef const Instance* instance = incumbent.instance
    cdef int j
    if instance.problem.kind != NULL or incumbent.is_frozen:  # only an engine evaluates other rows than sums
        return False
    for j in range(instance.variables):
        if not isfinite(x[j]) or (x[j] == 0.0 and not instance.zero_allowed[j]):
            return False
    cdef RowSum cost = sum_row(instance, 0, x)
    if not -INFINITY < cost.total < incumbent.design.objective - margin_over_answer(incumbent):
        return False
    cdef double violation = worst_violation(instance, x, instance.settings.tolerance)
    if violation == INFINITY:
        return False
    incumbent.design.status, incumbent.design.objective = FAILED, cost.total
    incumbent.design.violation = violation
    copy(instance.variables, x, incumbent.design.x)
    end_without_duals(instance.problem, &incumbent.design)
    set_cutoff(incumbent)
    return True


cdef double worst_violation(const Instance* instance, const double* x, double tolerance) noexcept nogil:
    cdef double violation = 0.0, excess
    cdef RowSum parts
    cdef int row
    for row in range(1, instance.problem.own_rows):
        if not kind_of(instance.problem, row).is_sum:
            continue
        parts = sum_row(instance, row, x)
        excess = fabs(parts.total) if instance.problem.rows.equality[row] else parts.total
        if not excess <= negligible(&parts, tolerance) + instance.constant_error[row]:
            return INFINITY
        if excess > instance.constant_error[row]:
            violation = max(violation, excess / parts.size)
    return violation


cdef RowSum sum_row(const Instance* instance, int row, const double* x) noexcept nogil:
    cdef const Rows* rows = &instance.problem.rows
    cdef RowSum parts = RowSum(instance.constant[row], fabs(instance.constant[row]), 0.0, INFINITY)
    cdef double value, share
    cdef int term
    for term in range(rows.row_start[row], rows.row_start[row + 1]):
        value = term_value(instance, term, x) if varies(instance, term) else 0.0
        if value != 0.0:
            parts.total, parts.size = parts.total + value, parts.size + fabs(value)
            share = step_share(instance, term, x)
            if share == 0.0:
                parts.continuous += fabs(value)
            else:
                parts.step = min(parts.step, share * fabs(value))
    return parts


cdef inline double step_share(const Instance* instance, int term, const double* x) noexcept nogil:
    """About the least share by which a term can change: 0 if it has a continuous variable."""
    cdef const Rows* rows = &instance.problem.rows
    cdef const Domain* domain
    cdef double share = 1.0
    cdef int k
    for k in range(rows.term_start[term], rows.term_start[term + 1]):
        domain = &instance.domain[rows.column[k]]
        if domain.count == 0:
            share = min(share, domain.step / fabs(x[rows.column[k]]))
    return share


cdef inline double negligible(const RowSum* parts, double tolerance) noexcept nogil:
    """A share of the terms; but large whole numbers that cancel must not hide one of their steps."""
    cdef double visible = max(STEP_SHARE * parts.step, tolerance * parts.continuous)
    return min(0.5 * tolerance * parts.size, visible + ROUNDING * parts.size)


cdef inline double polish_margin(const Incumbent* incumbent) noexcept nogil:
    cdef double tolerance = incumbent.instance.settings.tolerance
    return min(POLISH * tolerance * fabs(incumbent.design.objective), (1.0 - GAP_SHARE) * incumbent.allowance)


cdef inline double margin_over_answer(const Incumbent* incumbent) noexcept nogil:
    return polish_margin(incumbent) if incumbent.design.status != FAILED else 0.0


cdef bint is_improvement(const Incumbent* incumbent, double objective) noexcept nogil:
    if incumbent.is_frozen:
        return False
    if incumbent.design.status == FAILED and has_design(incumbent):
        return objective <= incumbent.design.objective + (1.0 - GAP_SHARE) * incumbent.allowance
    return objective < incumbent.design.objective


cdef void take_answer(Incumbent* incumbent, const Outcome* answer) noexcept nogil:
    copy_design(incumbent.instance, answer, &incumbent.design)
    set_cutoff(incumbent)


cdef void merge_incumbent(Incumbent* incumbent, const Incumbent* other) noexcept nogil:
    incumbent.is_frozen |= other.is_frozen
    cdef double objective = other.design.objective
    if has_design(other) and (objective < incumbent.design.objective if other.design.status == FAILED
                              else is_improvement(incumbent, objective)):
        copy_design(incumbent.instance, &other.design, &incumbent.design)
        incumbent.allowance = other.allowance
    incumbent.cutoff = min(incumbent.cutoff, other.cutoff)


cdef void copy_design(const Instance* instance, const Outcome* source, Outcome* target) noexcept nogil:
    cdef const Problem* problem = instance.problem
    target.status, target.method = source.status, source.method
    target.objective, target.violation = source.objective, source.violation
    copy(instance.variables, source.x, target.x)
    copy(problem.own_terms, source.term_weights, target.term_weights)
    copy(problem.own_rows, source.multipliers, target.multipliers)
    copy(instance.variables, source.lower_multipliers, target.lower_multipliers)
    copy(instance.variables, source.upper_multipliers, target.upper_multipliers)


cdef void set_cutoff(Incumbent* incumbent) noexcept nogil:
    cdef const Instance* instance = incumbent.instance
    cdef double objective = incumbent.design.objective
    if objective == -INFINITY:
        incumbent.cutoff = -INFINITY
    elif objective < INFINITY:
        incumbent.allowance = max(instance.gap * fabs(objective), absolute_gap(instance, incumbent.design.x))
        if incumbent.design.status == UNBOUNDED:  # it falls to 0, and x is only on the way
            incumbent.allowance *= can_be_negative(instance)
        incumbent.cutoff = min(incumbent.cutoff, objective - GAP_SHARE * incumbent.allowance)


cdef bint can_be_negative(const Instance* instance) noexcept nogil:
    cdef int k
    for k in range(instance.problem.rows.row_start[1]):
        if instance.coefficient[k] < 0.0:
            return True
    for k in range(instance.variables):
        if instance.lower[k] < 0.0:
            return True
    return False


cdef double absolute_gap(const Instance* instance, const double* x) noexcept nogil:
    """For an optimum near 0: a share of the terms that cancel, or if all vanish, of the least at size 1."""
    cdef RowSum cost = sum_row(instance, 0, x)
    cdef double least = INFINITY
    cdef int term
    if instance.discrete_count == instance.variables and fabs(cost.total) > ROUNDING * cost.size:
        return ROUNDING * cost.size  # each design's objective is exact, so a tree can tell them apart
    for term in range(instance.problem.rows.row_start[1]):
        if varies(instance, term):
            least = min(least, size_away_from_zero(instance, term, x))
    if cost.size < RESOLUTION * RESOLUTION * least < INFINITY:
        return RESOLUTION * (RESOLUTION * least if cost.size > 0.0 else least)
    return negligible(&cost, 2.0 * RESOLUTION)


cdef double size_away_from_zero(const Instance* instance, int term, const double* x) noexcept nogil:
    """With each variable that is near 0 at one step; or else at 1, or at its farthest bound if nearer."""
    cdef const Rows* rows = &instance.problem.rows
    cdef double value = fabs(instance.coefficient[term]), size
    cdef int k, j
    for k in range(rows.term_start[term], rows.term_start[term + 1]):
        j = rows.column[k]
        size = fabs(x[j])
        if instance.zero_allowed[j] and (size == 0.0 or not is_discrete(&instance.domain[j])):
            size = max(size, instance.domain[j].step or min(1.0, max(-instance.lower[j], instance.upper[j])))
        value *= pow(size, rows.power[k])
    return value if value > 0.0 else INFINITY
