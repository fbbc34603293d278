"""Removes monomial equalities by sparse Gaussian elimination, where that keeps the program sparse."""

from libc.math cimport fabs

from ucgp._core.base.memory cimport (
    checked_count,
    copy,
    doubles,
    filled_ints,
    flags,
    ints,
    regrow,
    take,
    zero_ints,
)
from ucgp._core.gp.rows cimport entry_count, term_log, term_size

cdef enum:
    LAST_PASS = 3  # equalities of up to this many variables go in order of length, and then all the rest
    SPARE_ROOM = 16  # in lists that double when they are full
    FILL_ALLOWED = 16  # entries that one substitution may add, less those it removes

cdef double SMALLEST_PIVOT = 0.05  # beside the largest exponent of its equality
cdef double CANCELLED = 1e-12  # of an exponent; the rest is the rounding of several substitutions


cdef struct Term:
    int* column
    double* power
    int size

cdef struct TermLink:  # a link in a variable's list of terms, which may have lost the variable since
    int term
    int next

cdef struct EditableRows:
    Arena* arena
    Term* terms
    int* room  # entries that a term can hold; 0 while it is still the original
    unsigned char* frozen  # terms that define a variable
    int* first_use
    int* use_count
    TermLink* uses
    int uses_made
    int use_room
    int substitution_room
    Term merged


cdef int eliminate_equalities(Elimination* elimination, Arena* arena, const Rows* original) except -1 nogil:
    """Short equalities go first. A redundant one is left as a constant."""
    cdef EditableRows work
    cdef int equalities = 0, turn, row, term
    elimination.rows = original[0]
    elimination.pivot_count = elimination.substitution_count = 0
    for row in range(original.count):
        equalities += original.equality[row]
    if equalities == 0:
        return 0
    start_workspace(&work, arena, original)
    elimination.pivots = <Pivot*>take(arena, equalities, sizeof(Pivot))
    elimination.substitutions = <Substitution*>take(arena, work.substitution_room, sizeof(Substitution))
    for turn in range(1, LAST_PASS + 2):
        for row in range(original.count):
            term = original.row_start[row]
            if original.equality[row] and not work.frozen[term]:
                if work.terms[term].size <= turn or turn > LAST_PASS:
                    try_to_eliminate(elimination, &work, row, term)
    pack_terms(&elimination.rows, &work)
    return 0


cdef int start_workspace(EditableRows* work, Arena* arena, const Rows* rows) except -1 nogil:
    """The terms stay where they are until a substitution rewrites them."""
    cdef int term, k
    work.arena = arena
    work.terms = <Term*>take(arena, rows.terms, sizeof(Term))
    work.room = zero_ints(arena, rows.terms)
    work.frozen = flags(arena, rows.terms)
    work.first_use = filled_ints(arena, rows.variables, -1)
    work.use_count = zero_ints(arena, rows.variables)
    work.uses_made = 0
    work.use_room = checked_count(2 * <long long>entry_count(rows) + SPARE_ROOM)
    work.uses = <TermLink*>take(arena, work.use_room, sizeof(TermLink))
    work.substitution_room = rows.terms + SPARE_ROOM
    work.merged = Term(ints(arena, rows.variables), doubles(arena, rows.variables), 0)
    for term in range(rows.terms):
        k = rows.term_start[term]
        work.terms[term] = Term(rows.column + k, rows.power + k, term_size(rows, term))
        for k in range(rows.term_start[term], rows.term_start[term + 1]):
            note_use(work, rows.column[k], term)
    return 0


cdef inline int note_use(EditableRows* work, int variable, int term) except -1 nogil:
    if work.uses_made == work.use_room:
        work.use_room = checked_count(2 * <long long>work.use_room)
        work.uses = <TermLink*>regrow(work.arena, work.uses, work.uses_made, work.use_room, sizeof(TermLink))
    work.uses[work.uses_made] = TermLink(term, work.first_use[variable])
    work.first_use[variable] = work.uses_made
    work.uses_made += 1
    work.use_count[variable] += 1
    return 0


cdef int choose_pivot(const EditableRows* work, const Term* equality) noexcept nogil:
    """The entry whose variable is least used among the stable choices, or -1 if all would fill in."""
    cdef double largest = 0.0
    cdef int chosen = -1, k
    for k in range(equality.size):
        largest = max(largest, fabs(equality.power[k]))
    for k in range(equality.size):
        if fabs(equality.power[k]) >= SMALLEST_PIVOT * largest:
            if chosen < 0 or work.use_count[equality.column[k]] < work.use_count[equality.column[chosen]]:
                chosen = k
    if chosen < 0:
        return -1
    cdef long long others = work.use_count[equality.column[chosen]] - 1
    return chosen if others * (equality.size - 2) - equality.size <= FILL_ALLOWED else -1


cdef int try_to_eliminate(Elimination* elimination, EditableRows* work, int row, int source) except -1 nogil:
    cdef Term equality = work.terms[source]
    cdef int chosen = choose_pivot(work, &equality), use, target, k
    cdef double ratio
    if chosen < 0:
        return 0
    cdef Pivot pivot = Pivot(row, equality.column[chosen], equality.power[chosen])
    elimination.pivots[elimination.pivot_count] = pivot
    elimination.pivot_count += 1
    work.frozen[source] = True
    for k in range(equality.size):
        work.use_count[equality.column[k]] -= 1
    use = work.first_use[pivot.variable]
    while use >= 0:
        target = work.uses[use].term
        use = work.uses[use].next
        ratio = 0.0 if work.frozen[target] else power_of(&work.terms[target], pivot.variable) / pivot.power
        if ratio != 0.0:
            subtract(work, target, &equality, ratio)
            record(elimination, work, Substitution(target, source, ratio))
    return 0


cdef inline double power_of(const Term* term, int variable) noexcept nogil:
    cdef int k
    for k in range(term.size):
        if term.column[k] == variable:
            return term.power[k]
    return 0.0


cdef int subtract(EditableRows* work, int target, const Term* equality, double ratio) except -1 nogil:
    cdef Term* term = &work.terms[target]
    cdef Term* merged = &work.merged
    cdef int a = 0, b = 0, size = 0, column
    cdef double power
    while a < term.size or b < equality.size:
        if b == equality.size or (a < term.size and term.column[a] < equality.column[b]):
            column, power = term.column[a], term.power[a]
            a += 1
        elif a == term.size or equality.column[b] < term.column[a]:
            column, power = equality.column[b], -ratio * equality.power[b]
            note_use(work, column, target)
            b += 1
        else:
            column, power = term.column[a], term.power[a] - ratio * equality.power[b]
            if fabs(power) <= CANCELLED * fabs(term.power[a]):
                power = 0.0
                work.use_count[column] -= 1
            a += 1
            b += 1
        if power != 0.0:
            merged.column[size], merged.power[size] = column, power
            size += 1
    if size > work.room[target]:
        work.room[target] = size + size // 2
        term.column = ints(work.arena, work.room[target])
        term.power = doubles(work.arena, work.room[target])
    term.size = size
    for a in range(size):
        term.column[a], term.power[a] = merged.column[a], merged.power[a]
    return 0


cdef inline int record(Elimination* elimination, EditableRows* work, Substitution made) except -1 nogil:
    if elimination.substitution_count == work.substitution_room:
        work.substitution_room = checked_count(2 * <long long>work.substitution_room)
        elimination.substitutions = <Substitution*>regrow(
            work.arena, elimination.substitutions, elimination.substitution_count, work.substitution_room,
            sizeof(Substitution),
        )
    elimination.substitutions[elimination.substitution_count] = made
    elimination.substitution_count += 1
    return 0


cdef int pack_terms(Rows* rows, const EditableRows* work) except -1 nogil:
    cdef long long entries = 0
    cdef int term, k
    rows.term_start = ints(work.arena, rows.terms + 1)
    for term in range(rows.terms):
        rows.term_start[term] = checked_count(entries)
        entries += work.terms[term].size
    rows.term_start[rows.terms] = checked_count(entries)
    rows.column = ints(work.arena, entries)
    rows.power = doubles(work.arena, entries)
    rows.log_coefficient = doubles(work.arena, rows.terms)
    for term in range(rows.terms):
        for k in range(work.terms[term].size):
            rows.column[rows.term_start[term] + k] = work.terms[term].column[k]
            rows.power[rows.term_start[term] + k] = work.terms[term].power[k]
    return 0


cdef void substitute_coefficients(Elimination* elimination, const Rows* original) noexcept nogil:
    cdef double* logs = elimination.rows.log_coefficient
    cdef Substitution* made
    cdef int k
    if logs == original.log_coefficient:
        return
    copy(original.terms, original.log_coefficient, logs)
    for k in range(elimination.substitution_count):
        made = &elimination.substitutions[k]
        logs[made.target] -= made.ratio * logs[made.source]


cdef void restore_variables(const Elimination* elimination, double* y) noexcept nogil:
    """Fills in the eliminated variables."""
    cdef const Rows* rows = &elimination.rows
    cdef Pivot* pivot
    cdef int k
    for k in reversed(range(elimination.pivot_count)):
        pivot = &elimination.pivots[k]
        y[pivot.variable] = 0.0
        y[pivot.variable] = -term_log(rows, rows.row_start[pivot.row], y) / pivot.power


cdef void restore_weights(const Elimination* elimination, double* weight, double* multiplier) noexcept nogil:
    """Fills in the eliminated equalities' weights and multipliers, which come in as 0."""
    cdef Substitution* made
    cdef int k, row
    for k in reversed(range(elimination.substitution_count)):
        made = &elimination.substitutions[k]
        weight[made.source] -= made.ratio * weight[made.target]
    for k in range(elimination.pivot_count):
        row = elimination.pivots[k].row
        multiplier[row] = weight[elimination.rows.row_start[row]]
