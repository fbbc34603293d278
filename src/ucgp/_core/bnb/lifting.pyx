"""From an instance's rows to a lifted form: in the logarithms of the variables, or in themselves."""

from libc.math cimport INFINITY, copysign, exp, fabs

from ucgp._core.base.memory cimport checked_count
from ucgp._core.bnb.curves cimport relation_value
from ucgp._core.bnb.instance cimport varies
from ucgp._core.bnb.lifted cimport (
    EXPONENTIAL,
    IS_COLUMN,
    LOGARITHM,
    SOFTPLUS,
    Affine,
    apply,
    column_at,
    combination,
    constant_affine,
    constrain,
    cost_of,
    finish_lifted,
    new_column,
    new_lifted,
    pop_convex_sum,
    pop_sum,
    push,
    scaled,
)
from ucgp._core.bnb.monomials cimport (
    Monomials,
    clear_denominators,
    is_polynomial,
    largest_log,
    log_of_monomial,
    new_monomials,
    read_monomials,
    sum_of_monomials,
)
from ucgp._core.domains cimport is_discrete
from ucgp._core.functions.exponential cimport EXPONENTIAL as EXP_ROW
from ucgp._core.gp.rows cimport entry_count
from ucgp._core.table cimport kind_of

cdef enum:
    ROOM_GROWTH = 8  # times the exponents, which is room for nearly any form at the first try
    LONG_SUM = 50  # terms; from so many, a column for each saves more cuts than it costs

cdef double LOG_ROUNDING = 1e-12  # of a sum of logarithms, which reach 700


cdef Lifted* lift(Arena* arena, const Instance* instance, double* unit, Style style) except NULL nogil:
    cdef long long room = ROOM_GROWTH * (entry_count(&instance.problem.rows) + 1LL)
    cdef Lifted* form = NULL
    while form == NULL or form.is_cramped:
        form = new_lifted(arena, instance, unit, checked_count(room))
        lift_rows(form, new_monomials(arena, form, style == IN_LOGARITHMS))
        room *= ROOM_GROWTH
    finish_lifted(form)
    return form


cdef void lift_rows(Lifted* form, Monomials* terms) noexcept nogil:
    cdef const Instance* instance = form.instance
    cdef const int* row_start = instance.problem.rows.row_start
    cdef int row
    lift_objective(form, terms)
    for row in range(1, instance.problem.own_rows):
        if kind_of(instance.problem, row).is_sum:
            read_monomials(terms, row_start[row], row_start[row + 1], instance.constant[row])
            lift_sum(form, terms, row)
        elif kind_of(instance.problem, row) == &EXP_ROW:
            lift_exp_row(form, terms, row)
        else:
            form.is_whole = False


cdef void lift_objective(Lifted* form, Monomials* terms) noexcept nogil:
    cdef const Instance* instance = form.instance
    form.cost, form.constant, form.factor = constant_affine(0.0), instance.constant[0], 1.0
    if not kind_of(instance.problem, 0).is_sum:
        form.cost, form.is_whole = Affine(new_column(form, -INFINITY, INFINITY), 1.0, 0.0), False
        return
    read_monomials(terms, 0, instance.problem.rows.row_start[1], 0.0)
    if terms.count == 0:
        return
    cdef double size = largest_log(terms)
    form.factor = exp(size)
    form.is_logarithmic = (terms.prefers_logs and terms.all_positive
                           and (terms.negative == 0 or terms.count == 1))
    if not form.is_logarithmic:
        form.cost = sum_of_monomials(terms, size, True)
    elif terms.count == 1:
        form.cost, form.factor = log_of_monomial(terms, 0), terms.sign[0] * form.factor
        form.cost = Affine(form.cost.quantity, terms.sign[0] * form.cost.scale, 0.0)
    else:
        form.epigraph = new_column(form, -INFINITY, INFINITY)
        form.cost = Affine(form.epigraph, 1.0, 0.0)
        bound_positive_terms(form, terms, Affine(form.epigraph, 1.0, size))


cdef void lift_sum(Lifted* form, Monomials* terms, int row) noexcept nogil:
    cdef const Instance* instance = form.instance
    cdef bint equality = instance.problem.rows.equality[row]
    cdef double doubt = instance.constant_error[row] / (fabs(instance.constant[row]) or 1.0)  # relative
    if terms.all_positive and terms.negative == terms.count and not equality:
        return
    if terms.all_positive and terms.prefers_logs:
        lift_in_logarithms(form, terms, equality, doubt)
        return
    if doubt < LOG_ROUNDING:  # else the constant has to stay one, to be given its margin
        clear_denominators(terms)
    if terms.all_positive and terms.negative == 1 and not equality and not is_polynomial(terms):
        lift_in_logarithms(form, terms, equality, doubt)
        return
    cdef Affine left = sum_of_monomials(terms, largest_log(terms), not equality)
    constrain(form, left, equality, doubt * fabs(left.offset))


cdef void lift_in_logarithms(Lifted* form, Monomials* terms, bint equality, double doubt) noexcept nogil:
    """log P <= log Q, where P sums the positive terms and -Q the negative ones."""
    cdef int positive = terms.count - terms.negative, mark = form.depth
    if positive == 0 or terms.negative == 0:
        form.is_infeasible |= terms.count > 0
        return
    cdef Affine right = log_of_side(form, terms, -1.0)
    if positive > 1 and not equality:
        bound_positive_terms(form, terms, Affine(right.quantity, right.scale, right.offset + doubt))
        return
    push(form, log_of_side(form, terms, 1.0), 1.0)
    push(form, right, -1.0)
    constrain(form, pop_sum(form, mark), equality, LOG_ROUNDING + doubt)


cdef Affine log_of_side(Lifted* form, Monomials* terms, double sign) noexcept nogil:
    cdef int mark = form.depth, k
    for k in range(terms.count):
        if terms.sign[k] == sign:
            push(form, log_of_monomial(terms, k), 1.0)
    cdef Affine total = log_of_pairs(form, mark, form.depth)
    form.depth = mark
    return total


cdef Affine log_of_pairs(Lifted* form, int first, int end) noexcept nogil:
    """log(exp(a) + exp(b)) = a + softplus(b - a), for the two halves of some logarithms on the stack."""
    if end - first == 1:
        return form.stack[first]
    cdef int mark = form.depth
    cdef Affine a = log_of_pairs(form, first, (first + end) // 2)
    cdef Affine b = log_of_pairs(form, (first + end) // 2, end)
    push(form, b, 1.0)
    push(form, a, -1.0)
    cdef Affine difference = pop_sum(form, mark)
    if difference.scale < 0.0:  # so that the same pair in the other order is shared
        a, difference = b, scaled(difference, -1.0)
    push(form, a, 1.0)
    push(form, apply(form, SOFTPLUS, difference, constant_affine(0.0), 0.0), 1.0)
    return pop_sum(form, mark)


cdef void bound_positive_terms(Lifted* form, Monomials* terms, Affine right) noexcept nogil:
    """log P <= right, which is convex."""
    cdef int mark = form.depth, inner, k
    cdef bint all_discrete = True
    cdef Affine share
    for k in range(terms.count):
        if terms.sign[k] > 0.0:
            inner = form.depth
            push(form, log_of_monomial(terms, k), 1.0)
            push(form, right, -1.0)
            share = pop_sum(form, inner)
            all_discrete &= is_discrete_column(form, share.quantity)
            push(form, share, 1.0)
    if form.depth - mark < LONG_SUM and not all_discrete:
        pop_convex_sum(form, mark)
        return
    for k in range(mark, form.depth):
        share = form.stack[k]
        form.stack[k] = scaled(apply(form, EXPONENTIAL, Affine(share.quantity, share.scale, 0.0),
                                     constant_affine(0.0), 0.0), exp(share.offset))
    push(form, constant_affine(-1.0), 1.0)
    constrain(form, pop_sum(form, mark), False, 0.0)


cdef inline bint is_discrete_column(const Lifted* form, int quantity) noexcept nogil:
    return quantity < 0 or (
        form.variable[quantity] >= 0 and is_discrete(&form.instance.domain[form.variable[quantity]])
    )


cdef void lift_exp_row(Lifted* form, Monomials* terms, int row) noexcept nogil:
    """S <= log m, or the reverse for a negative last term."""
    cdef const Instance* instance = form.instance
    cdef int first = instance.problem.rows.row_start[row], last = instance.problem.rows.row_start[row + 1] - 1
    cdef double turn = copysign(1.0, instance.coefficient[last]), constant = 0.0
    cdef int mark = form.depth, term
    cdef Affine right, nothing = constant_affine(0.0)
    if instance.coefficient[last] == 0.0:
        form.is_infeasible = True
        return
    for term in range(first, last):
        constant += 0.0 if varies(instance, term) else instance.coefficient[term]
    read_monomials(terms, first, last, constant)
    push(form, sum_of_monomials(terms, 0.0, turn > 0.0 and not instance.problem.rows.equality[row]), turn)
    read_monomials(terms, last, last + 1, 0.0 if varies(instance, last) else instance.coefficient[last])
    terms.sign[0] = 1.0
    if terms.all_positive and (terms.prefers_logs or terms.start[1] != 1):
        right = log_of_monomial(terms, 0)
    elif turn > 0.0 or terms.all_positive or instance.problem.rows.equality[row]:
        right = apply(form, LOGARITHM, sum_of_monomials(terms, terms.log[0], False), nothing, 0.0)
        right.offset += terms.log[0]
    else:  # m may be 0, where it has no logarithm
        push(form, apply(form, EXPONENTIAL, scaled(pop_sum(form, mark), -1.0), nothing, 0.0), -1.0)
        push(form, sum_of_monomials(terms, 0.0, False), 1.0)
        right = nothing
    push(form, right, -turn)
    constrain(form, pop_sum(form, mark), instance.problem.rows.equality[row], LOG_ROUNDING)


cdef void lift_point(const Lifted* form, const double* x, double objective, double* value) noexcept nogil:
    cdef int quantity, relation = 0
    for quantity in range(form.quantities):
        if form.variable[quantity] >= 0:
            value[quantity] = column_at(form, quantity, x[form.variable[quantity]])
        elif not form.role[quantity] & IS_COLUMN:
            value[quantity] = combination(form, quantity, value)
        elif relation < form.relation_count and form.relations[relation].result == quantity:
            value[quantity] = relation_value(&form.relations[relation], value)
            relation += 1
        else:
            value[quantity] = cost_of(form, objective)
