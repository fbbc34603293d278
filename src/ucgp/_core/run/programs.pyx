"""From the tape to the solver: each point's coefficients, shapes and bounds."""

from libc.string cimport memset

from ucgp._core.base.memory cimport copy, doubles, flags, ints
from ucgp._core.run.pipeline cimport NO_SLOT, Wiring
from ucgp._core.table cimport Problem
from ucgp._core.tape.code cimport CONTENT, DECISION, Code, Instruction, operand_count
from ucgp._core.tape.frame cimport FITS, VARIED, load_points

cdef enum:
    MOST_POINTS = 8192  # at a time: enough for the vector lanes' longest runs
    MOST_NUMBERS = 400_000  # of their coefficients, which then stay in the cache


cdef int start_programs(Programs* programs, Arena* arena, const Job* job, bint duals) except -1 nogil:
    cdef const Problem* problem = job.wiring.problem
    cdef Batch* batch = &programs.batch
    cdef Py_ssize_t columns = problem.rows.variables
    cdef Py_ssize_t room = min(job.inputs.count, max(1, MOST_NUMBERS // (problem.own_terms + 1)),
                               <int>MOST_POINTS)
    memset(batch, 0, sizeof(Batch))
    programs.room, programs.row_of, programs.offset = room, ints(arena, room), doubles(arena, room)
    batch.width = problem.own_terms * (1 if job.wiring.shapes == NO_SLOT else 2)
    batch.coefficient = doubles(arena, room * batch.width)
    if job.wiring.lower != NULL:
        batch.lower, batch.upper = doubles(arena, room * columns), doubles(arena, room * columns)
        batch.lower_width = batch.upper_width = columns
    batch.status, batch.objective, batch.gap = flags(arena, room), doubles(arena, room), doubles(arena, room)
    batch.x = doubles(arena, room * columns)
    if job.is_searched:
        batch.bound = doubles(arena, room)
    if duals:
        batch.term_weights = doubles(arena, room * problem.own_terms)
        batch.multipliers = doubles(arena, room * problem.own_rows)
        batch.bound_multipliers = doubles(arena, room * columns)
    programs.kept_count = 0
    return list_kept_slots(programs, arena, job) if job.inputs.count > 1 else 0


cdef int list_kept_slots(Programs* programs, Arena* arena, const Job* job) except -1 nogil:
    cdef const Code* code = job.inputs.code
    cdef unsigned char* read = flags(arena, code.slots)
    cdef const Instruction* step
    cdef Py_ssize_t k
    cdef int index, slot
    for index in range(code.count + 1):
        step = &job.wiring.written if index == code.count else <const Instruction*>code.instruction + index
        if index != code.count and step.traits & CONTENT != DECISION:
            continue
        for k in range(operand_count(step)):
            read[step.operand[k]] = True
    for k in range(job.wiring.objective_count):
        read[job.wiring.objectives + k] = True
    if job.wiring.assumption != NO_SLOT:
        read[job.wiring.assumption] = True
    programs.kept_slot = ints(arena, code.slots)
    for slot in range(code.slots):
        if read[slot] and job.inputs.slot_change[slot] == VARIED:
            programs.kept_slot[programs.kept_count] = slot
            programs.kept_count += 1
    programs.kept = doubles(arena, <Py_ssize_t>programs.kept_count * programs.room)
    return 0


cdef void restore_numbers(const Programs* programs, Frame* frame, int done, int count) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(programs.kept_count):
        copy(count, programs.kept + k * programs.room + done,
             frame.value + <Py_ssize_t>programs.kept_slot[k] * frame.width)


cdef int load_programs(Programs* programs, const Job* job, Frame* frame, Py_ssize_t first,
                       int count) except -1 nogil:
    cdef int done = 0, lanes, lane
    cdef Py_ssize_t k
    programs.count = 0
    while done < count:
        lanes = min(frame.width, count - done)
        load_points(frame, first + done, lanes)
        for lane in range(lanes):
            programs.row_of[done + lane] = programs.count if frame.fit[lane] == FITS else -1
            if frame.fit[lane] == FITS:
                add_row(programs, job.wiring, frame.value + lane, frame.width)
        for k in range(programs.kept_count):
            copy(lanes, frame.value + <Py_ssize_t>programs.kept_slot[k] * frame.width,
                 programs.kept + k * programs.room + done)
        done += lanes
    return 0


cdef inline void add_row(Programs* programs, const Wiring* wiring, const double* value,
                         Py_ssize_t width) noexcept nogil:
    cdef const Problem* problem = wiring.problem
    cdef const Batch* batch = &programs.batch
    cdef Py_ssize_t row = programs.count
    cdef double* coefficient = <double*>batch.coefficient + row * batch.width
    cdef double* lower = <double*>batch.lower + row * batch.lower_width if batch.lower_width else NULL
    cdef double* upper = <double*>batch.upper + row * batch.upper_width if batch.upper_width else NULL
    cdef int terms = problem.own_terms, k
    for k in range(terms):
        coefficient[k] = value[(wiring.coefficients + k) * width]
    for k in range(batch.width - terms):
        coefficient[terms + k] = value[(wiring.shapes + k) * width]
    for k in range(batch.lower_width):
        lower[k] = problem.lower[k] if wiring.lower[k] == NO_SLOT else value[wiring.lower[k] * width]
        upper[k] = problem.upper[k] if wiring.upper[k] == NO_SLOT else value[wiring.upper[k] * width]
    programs.offset[row] = 0.0 if wiring.offset == NO_SLOT else value[wiring.offset * width]
    programs.count += 1
