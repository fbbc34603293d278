"""Takes a point's coefficients into the program as given, and into its presolve and methods."""

from ucgp._core.base.memory cimport clear, flags, reuse, take_zeroed
from ucgp._core.sp.answer cimport check_answer, start_answer
from ucgp._core.sp.form cimport build_whole, load_whole
from ucgp._core.sp.local cimport forget_interrupted_descent, start_local
from ucgp._core.sp.reduction cimport load_reduction, reduce_whole, restore_y
from ucgp._core.sp.system cimport System


cdef bint load_program(Prepared* prepared, const double* coefficient, const double* shape) except -1 nogil:
    cdef FullProgram* whole = prepared.whole
    prepared.coefficient, prepared.shape = coefficient, shape
    if whole != NULL and note_signature(prepared) and load_whole(whole, coefficient, shape):
        return False
    prepared.whole, prepared.local = NULL, NULL  # as an exception should leave them
    reuse(prepared.pattern)
    prepared.signature = <signed char*>flags(prepared.pattern, prepared.problem.own_terms)
    note_signature(prepared)
    whole = <FullProgram*>take_zeroed(prepared.pattern, 1, sizeof(FullProgram))
    build_whole(whole, prepared.pattern, prepared.problem, coefficient, shape)
    prepared.whole = whole
    return True


cdef bint note_signature(Prepared* prepared) noexcept nogil:
    """Whether it is as it was."""
    cdef bint same = True
    cdef int term, sign
    for term in range(prepared.problem.own_terms):
        sign = (prepared.coefficient[term] > 0.0) - (prepared.coefficient[term] < 0.0)
        if prepared.shape != NULL and prepared.shape[term] > 0.0:
            sign *= 2
        same &= sign == prepared.signature[term]
        prepared.signature[term] = sign
    return same


cdef bint load_methods(Prepared* prepared) except -1 nogil:
    cdef bint afresh = prepared.local == NULL
    if afresh:
        start_methods(prepared)
    load_reduction(prepared.plan)
    forget_interrupted_descent(prepared.local)
    prepared.local.system.constant = prepared.whole.constant[0]
    return afresh


cdef int start_methods(Prepared* prepared) except -1 nogil:
    cdef Arena* arena = prepared.pattern
    cdef FullProgram* whole = prepared.whole
    cdef Local* local = <Local*>take_zeroed(arena, 1, sizeof(Local))
    cdef bint has_zeros = False
    cdef int k
    for k in range(whole.form.function_count):
        if whole.form.function[whole.form.function_rows[k]].coupled > prepared.most_coupled:
            whole.form.function[whole.form.function_rows[k]].coupled = 0
    for k in range(prepared.problem.rows.variables):
        has_zeros |= whole.may_be_zero[k] != 0
    prepared.plan = <Reduction*>take_zeroed(arena, 1, sizeof(Reduction))
    prepared.answer = <Answer*>take_zeroed(arena, 1, sizeof(Answer))
    reduce_whole(prepared.plan, arena, whole)
    start_local(local, arena, prepared.scratch, prepared.plan, prepared.effort, prepared.settings.method,
                prepared.settings.tolerance, has_zeros)
    start_answer(prepared.answer, arena, whole, prepared.plan)
    prepared.local = local
    return 0


cdef bint check_state(Prepared* prepared, bint solved) noexcept nogil:
    cdef const System* system = &prepared.local.system
    cdef Answer* answer = prepared.answer
    cdef int row
    restore_y(system.plan, system.state.y, answer.smooth.y)
    clear(prepared.problem.rows.count, answer.smooth.multiplier)
    for row in range(system.form.rows.count):
        answer.smooth.multiplier[system.plan.row_source[row]] = system.state.multiplier[row]
    return check_answer(answer, system.floor, prepared.settings.tolerance, solved)
