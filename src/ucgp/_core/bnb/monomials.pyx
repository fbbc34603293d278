"""Terms as columns of a lifted form: products of powers, or exponentials of logarithms."""

from libc.float cimport DBL_MIN
from libc.math cimport INFINITY, copysign, exp, fabs, floor, log

from ucgp._core.base.memory cimport checked_count, clear, doubles, filled_ints, ints, take_zeroed
from ucgp._core.bnb.instance cimport Instance, is_positive, varies
from ucgp._core.bnb.lifted cimport (
    EXPONENTIAL,
    POWER,
    PRODUCT,
    apply,
    constant_affine,
    linear_column,
    log_column,
    pop_sum,
    push,
)
from ucgp._core.bnb.squares cimport push_squares, start_quadratic
from ucgp._core.bnb.units cimport log_at_units
from ucgp._core.gp.rows cimport Rows, entry_count

cdef enum:
    MOST_FACTORS = 3  # of positive variables in a chain of products; more are relaxed better in logarithms
    LARGEST_QUADRATIC = 1000  # variables; its matrix is dense

cdef double FAINT = 1e-10  # times a small multiplier, such a weight is as little as the LP's noise


cdef Monomials* new_monomials(Arena* arena, Lifted* form, bint prefers_logs) except NULL nogil:
    cdef Monomials* terms = <Monomials*>take_zeroed(arena, 1, sizeof(Monomials))
    cdef const Rows* rows = &form.instance.problem.rows
    cdef int entries = checked_count(2LL * entry_count(rows) + 2), count = rows.terms + 2
    terms.form, terms.prefers_logs = form, prefers_logs
    terms.sign, terms.log = doubles(arena, count), doubles(arena, count)
    terms.start, terms.other_start = ints(arena, count), ints(arena, count)
    terms.variable, terms.other_variable = ints(arena, entries), ints(arena, entries)
    terms.power, terms.other_power = doubles(arena, entries), doubles(arena, entries)
    terms.place, terms.listed = filled_ints(arena, rows.variables, -1), ints(arena, rows.variables)
    terms.lowest, terms.uses = doubles(arena, rows.variables), ints(arena, rows.variables)
    start_quadratic(&terms.quadratic, arena, min(rows.variables, <int>LARGEST_QUADRATIC))
    return terms


cdef void read_monomials(Monomials* terms, int first, int end, double constant) noexcept nogil:
    cdef const Instance* instance = terms.form.instance
    cdef const Rows* rows = &instance.problem.rows
    cdef int term, k, used = 0
    terms.count = terms.negative = terms.start[0] = 0
    terms.all_positive = True
    for term in range(first, end):
        if varies(instance, term):
            for k in range(rows.term_start[term], rows.term_start[term + 1]):
                terms.variable[used], terms.power[used] = rows.column[k], rows.power[k]
                terms.all_positive &= is_positive(instance, rows.column[k])
                used += 1
            end_monomial(terms, used, instance.coefficient[term],
                         log_at_units(instance, term, terms.form.unit))
    if constant != 0.0:
        end_monomial(terms, used, constant, log(fabs(constant)))


cdef inline void end_monomial(Monomials* terms, int used, double sign, double size) noexcept nogil:
    terms.sign[terms.count], terms.log[terms.count] = copysign(1.0, sign), size
    terms.count += 1
    terms.negative += sign < 0.0
    terms.start[terms.count] = used


cdef inline int factors(const Monomials* terms, int term) noexcept nogil:
    return terms.start[term + 1] - terms.start[term]


cdef double largest_log(const Monomials* terms) noexcept nogil:
    cdef double largest = -INFINITY
    cdef int term
    for term in range(terms.count):
        largest = max(largest, terms.log[term])
    return largest


cdef bint is_polynomial(const Monomials* terms) noexcept nogil:
    """But for terms in one variable, which may have any power."""
    cdef int term, k
    for term in range(terms.count):
        for k in range(terms.start[term], terms.start[term + 1]):
            if factors(terms, term) > 1 and terms.power[k] != floor(fabs(terms.power[k])):
                return False
    return True


cdef int count_relations(int count, const int* start, const double* power) noexcept nogil:
    cdef int total = 0, term, k
    for term in range(count):
        total += max(start[term + 1] - start[term] - 1, 0)
        for k in range(start[term], start[term + 1]):
            total += power[k] != 1.0
    return total


cdef int find_lowest_powers(Monomials* terms) noexcept nogil:
    """Lists, in order, the positive variables whose lowest power over all the terms is not 0."""
    cdef int count = 0, kept = 0, k, j, at
    for k in range(terms.start[terms.count]):
        j = terms.variable[k]
        if terms.place[j] < 0:
            terms.place[j], terms.listed[count], terms.lowest[j], terms.uses[j] = count, j, INFINITY, 0
            count += 1
        terms.lowest[j] = min(terms.lowest[j], terms.power[k])
        terms.uses[j] += 1
    for k in range(count):
        j = terms.listed[k]
        terms.place[j] = -1
        if is_positive(terms.form.instance, j) and (terms.lowest[j] < 0.0 or terms.uses[j] == terms.count):
            at = kept
            while at > 0 and terms.listed[at - 1] > j:
                terms.listed[at] = terms.listed[at - 1]
                at -= 1
            terms.listed[at] = j
            kept += 1
    return kept


cdef void clear_denominators(Monomials* terms) noexcept nogil:
    cdef int shifted = find_lowest_powers(terms), used = 0, term, k, at, j
    cdef double power
    if shifted == 0:
        return
    terms.other_start[0] = 0
    for term in range(terms.count):
        k, at = terms.start[term], 0
        while k < terms.start[term + 1] or at < shifted:
            j = terms.variable[k] if k < terms.start[term + 1] else terms.listed[at]
            j, power = min(j, terms.listed[at]) if at < shifted else j, 0.0
            if k < terms.start[term + 1] and terms.variable[k] == j:
                power, k = terms.power[k], k + 1
            if at < shifted and terms.listed[at] == j:
                power, at = power - terms.lowest[j], at + 1
            if power != 0.0:
                if used == 2 * terms.start[terms.count]:
                    return
                terms.other_variable[used], terms.other_power[used] = j, power
                used += 1
        terms.other_start[term + 1] = used
    if (count_relations(terms.count, terms.other_start, terms.other_power)
            < count_relations(terms.count, terms.start, terms.power)):
        terms.start, terms.other_start = terms.other_start, terms.start
        terms.variable, terms.other_variable = terms.other_variable, terms.variable
        terms.power, terms.other_power = terms.other_power, terms.power


cdef Affine log_of_monomial(Monomials* terms, int term) noexcept nogil:
    cdef Affine total = log_of_positive_factors(terms, term)
    total.offset = terms.log[term]
    return total


cdef Affine log_of_positive_factors(Monomials* terms, int term) noexcept nogil:
    cdef int mark = terms.form.depth, k
    for k in range(terms.start[term], terms.start[term + 1]):
        if is_positive(terms.form.instance, terms.variable[k]):
            push(terms.form, log_column(terms.form, terms.variable[k]), terms.power[k])
    return pop_sum(terms.form, mark)


cdef bint goes_by_logs(const Monomials* terms, int term) noexcept nogil:
    """Whether the term's positive variables make one exponential."""
    cdef int positive = 0, k
    cdef bint is_linear = True, is_whole = True
    for k in range(terms.start[term], terms.start[term + 1]):
        if is_positive(terms.form.instance, terms.variable[k]):
            positive += 1
            is_linear &= terms.power[k] == 1.0
            is_whole &= terms.power[k] == floor(terms.power[k])
    if terms.prefers_logs:
        return positive > 1 or not is_linear
    return positive > MOST_FACTORS or (positive > 1 and not is_whole)


cdef Affine column_of_monomial(Monomials* terms, int term) noexcept nogil:
    cdef Lifted* form = terms.form
    cdef bint by_logs = goes_by_logs(terms, term)
    cdef Affine product = constant_affine(1.0), factor
    cdef int k
    if by_logs:
        product = apply(form, EXPONENTIAL, log_of_positive_factors(terms, term), constant_affine(0.0), 0.0)
    for k in range(terms.start[term], terms.start[term + 1]):
        if not (by_logs and is_positive(form.instance, terms.variable[k])):
            factor = linear_column(form, terms.variable[k])
            if terms.power[k] != 1.0 and not is_binary(form, terms.variable[k]):
                factor = apply(form, POWER, factor, constant_affine(0.0), terms.power[k])
            product = apply(form, PRODUCT, product, factor, 0.0)
    return product


cdef inline bint is_binary(const Lifted* form, int j) noexcept nogil:
    """Then it equals its powers."""
    cdef const Instance* instance = form.instance
    return instance.lower[j] == 0.0 and instance.upper[j] == instance.domain[j].step == form.unit[j]


cdef inline bint is_quadratic(const Monomials* terms, int term) noexcept nogil:
    cdef const double* power = terms.power + terms.start[term]
    return power[0] == 2.0 if factors(terms, term) == 1 else (
        factors(terms, term) == 2 and power[0] == power[1] == 1.0
    )


cdef bint push_convex_quadratic(Monomials* terms, double size) noexcept nogil:
    """Pushes the row's quadratic terms, if they have a product of two variables and are convex together."""
    cdef int count = 0, products = 0, squares = 0, term, k, first, second
    cdef double* matrix = NULL
    cdef double half
    for term in range(terms.count):
        if is_quadratic(terms, term):
            products += terms.power[terms.start[term]] == 1.0
            squares += terms.power[terms.start[term]] == 2.0
            for k in range(terms.start[term], terms.start[term + 1]):
                if terms.place[terms.variable[k]] < 0:
                    terms.place[terms.variable[k]], terms.listed[count] = count, terms.variable[k]
                    count += 1
    if products > 0 and count <= min(squares, <int>LARGEST_QUADRATIC):
        matrix = terms.quadratic.matrix
        clear(count * count, matrix)
        for term in range(terms.count):
            if is_quadratic(terms, term):
                first = terms.place[terms.variable[terms.start[term]]]
                second = terms.place[terms.variable[terms.start[term + 1] - 1]]
                half = 0.5 * terms.sign[term] * exp(terms.log[term] - size)
                matrix[first * count + second] += half
                matrix[second * count + first] += half
    for k in range(count):
        terms.place[terms.listed[k]] = -1
    return matrix != NULL and push_squares(terms.form, count, terms.listed, &terms.quadratic)


cdef Affine sum_of_monomials(Monomials* terms, double size, bint is_minimised) noexcept nogil:
    cdef int mark = terms.form.depth, term
    cdef bint has_squares = is_minimised and push_convex_quadratic(terms, size)
    cdef double weight
    for term in range(terms.count):
        if not (has_squares and is_quadratic(terms, term)):
            weight = terms.sign[term] * exp(terms.log[term] - size)
            terms.form.has_faint_terms |= fabs(weight) < FAINT
            terms.form.has_lost_terms |= not DBL_MIN < fabs(weight) < INFINITY
            push(terms.form, column_of_monomial(terms, term), weight)
    return pop_sum(terms.form, mark)
