"""Runs the instructions that some points change, and tells whether each point has the compiled pattern."""

cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY, isfinite
from libc.string cimport memcpy, memset

from ucgp._core.algebra.segments cimport pair_key
from ucgp._core.base.memory cimport copy, doubles, flags, ints, release, take
from ucgp._core.tape.code cimport CALLBACK, CONTENT, DECISION, INTEGRAL, Guard
from ucgp._core.tape.execution cimport execute, spread_marks
from ucgp._core.tape.magnitudes cimport ANY_FINITE, ANY_SMALL, all_positive, all_within
from ucgp._core.tape.quadrature cimport integrate

cnp.import_array()

cdef enum:
    CACHED_NUMBERS = 16_384  # a frame of this many stays in the second-level cache beside the solver
    WIDEST = 128  # points; more would not shorten the loops' overhead any further
    CALLBACK_FACTOR = 32  # times as many where Python is called, since SciPy takes 0.1 ms for any call


@cython.final
cdef class Points:
    """`given` maps a symbol's first atom to an array of elements x points or elements x 1."""

    def __cinit__(self, Tape tape not None, dict given not None, Py_ssize_t count):
        cdef Inputs* inputs = &self.inputs
        cdef const Code* code = &tape.code
        cdef Feed* feed
        cdef int k
        self.tape, self.arrays = tape, []
        if tape.defaults:
            given = tape.defaults | given
        inputs.code, inputs.count = code, count
        inputs.feed = <Feed*>take(&self.arena, len(given), sizeof(Feed))
        cdef unsigned char* change = flags(&self.arena, code.slots)
        inputs.slot_change = change
        for atom, values in given.items():
            feed = inputs.feed + inputs.feeds
            read_feed(self, feed, atom, values)
            memset(change + feed.slot, VARIED if feed.point_step else FIXED, feed.size)
            inputs.feeds += 1
        inputs.change, inputs.guard = flags(&self.arena, code.count), ints(&self.arena, code.guards)
        for k in range(code.count if inputs.feeds else 0):
            if not code.instruction[k].traits & CONTENT:
                inputs.change[k] = spread_marks(code.instruction + k, change)
        for k in range(code.guards):
            inputs.guard[inputs.guards] = k
            inputs.guards += change[code.guard[k].slot] != SAME

    def __dealloc__(self):
        release(&self.arena)

    def __len__(self):
        return self.inputs.count


cdef int read_feed(Points points, Feed* feed, object atom, object values) except -1:
    cdef Tape tape = points.tape
    cdef cnp.ndarray array
    feed.slot, feed.size = tape.slot_of(atom), tape.table.entry[tape.table.place(atom)].size
    array = cnp.PyArray_FROMANY(values, cnp.NPY_DOUBLE, 2, 2, cnp.NPY_ARRAY_ALIGNED)
    if array.shape[0] != feed.size or (array.shape[1] != 1 and array.shape[1] != points.inputs.count):
        raise ValueError(f"{tape.table.label(atom)} needs {feed.size} x {points.inputs.count} values")
    points.arrays.append(array)
    feed.data, feed.element_step = <double*>array.data, array.strides[0] // <Py_ssize_t>sizeof(double)
    feed.point_step = array.strides[1] // <Py_ssize_t>sizeof(double) if array.shape[1] > 1 else 0
    return 0


cdef int best_width(const Inputs* inputs) noexcept nogil:
    cdef Py_ssize_t width = min(max(CACHED_NUMBERS // (inputs.code.slots + 1), 1), <int>WIDEST)
    cdef int k
    for k in range(inputs.code.count):
        if inputs.code.instruction[k].opcode == CALLBACK and inputs.change[k] == VARIED:
            width *= CALLBACK_FACTOR
            break
    return max(min(width, inputs.count), 1)


cdef int start_frame(Frame* frame, Arena* arena, const Inputs* inputs, int width) except -1 nogil:
    """Runs what all the points share, once."""
    cdef const Code* code = inputs.code
    cdef Py_ssize_t slot
    cdef int lane
    memset(frame, 0, sizeof(Frame))
    frame.inputs, frame.width, frame.work.arena = inputs, 1, arena
    frame.value = doubles(arena, <Py_ssize_t>code.slots * width)
    frame.fit, frame.signature = flags(arena, width), <uint64_t*>take(arena, width, sizeof(uint64_t))
    frame.first_without_value, frame.without_value = ints(arena, width), code.slots
    if code.slots:
        copy(code.slots, code.value, frame.value)
    run_changes(frame, FIXED, 0, 1)
    frame.width, frame.without_value = width, frame.first_without_value[0]
    for slot in range(code.slots - 1 if width > 1 else -1, -1, -1):
        for lane in range(width - 1, -1, -1):
            frame.value[slot * width + lane] = frame.value[slot]
    return 0


cdef int load_points(Frame* frame, Py_ssize_t first, int count) except -1 nogil:
    cdef const Inputs* inputs = frame.inputs
    cdef int k, lane
    run_changes(frame, VARIED, first, count)
    for lane in range(count):
        frame.fit[lane] = FITS if frame.first_without_value[lane] == inputs.code.slots else NO_VALUE
        frame.signature[lane] = 0
    for k in range(inputs.feeds):
        check_infinities(frame, inputs.feed + k, count)
    for k in range(inputs.guards):
        check_guard(frame, inputs.code.guard[inputs.guard[k]], count)
    return 0


cdef int run_changes(Frame* frame, Change change, Py_ssize_t first, int count) except -1 nogil:
    cdef const Inputs* inputs = frame.inputs
    cdef const Feed* feed
    cdef const Instruction* step
    cdef Py_ssize_t element
    cdef int k, lane
    for lane in range(count):
        frame.first_without_value[lane] = frame.without_value
    for k in range(inputs.feeds):
        feed = inputs.feed + k
        for element in range(feed.size if (feed.point_step != 0) == (change == VARIED) else 0):
            for lane in range(count):
                frame.value[(feed.slot + element) * frame.width + lane] = feed.data[
                    element * feed.element_step + (first + lane) * feed.point_step
                ]
    for k in range(inputs.code.count):
        step = inputs.code.instruction + k
        if inputs.change[k] == change:
            run_instruction(frame, step, count)
            note_missing_values(frame, step, count)
    return 0


cdef inline void note_missing_values(Frame* frame, const Instruction* step, int count) noexcept nogil:
    """An infinity that the compilation accepted is a value."""
    cdef const double* value
    cdef const double* compiled = frame.inputs.code.value + step.first
    cdef int element, lane
    for element in range(step.size):
        value = frame.value + <Py_ssize_t>(step.first + element) * frame.width
        for lane in range(0 if all_within(count, value, ANY_SMALL, ANY_FINITE) else count):
            if not isfinite(value[lane]) and value[lane] != compiled[element]:
                frame.first_without_value[lane] = min(frame.first_without_value[lane], step.first)


cdef inline double sign_of(double value) noexcept nogil:
    return <double>(value > 0.0) - (value < 0.0)


cdef inline int infinite_side(double value) noexcept nogil:
    return <int>(value == INFINITY) - <int>(value == -INFINITY)


cdef inline void check_infinities(Frame* frame, const Feed* feed, int count) noexcept nogil:
    """Every pattern depends on which inputs are infinite, since such a limit leaves its row out."""
    cdef const double* value
    cdef int slot, lane, wanted
    for slot in range(feed.slot, feed.slot + feed.size):
        value = frame.value + <Py_ssize_t>slot * frame.width
        wanted = infinite_side(frame.inputs.code.value[slot])
        if feed.point_step == 0 and infinite_side(value[0]) == wanted:
            continue
        if wanted == 0 and all_within(count, value, ANY_SMALL, ANY_FINITE):
            continue
        for lane in range(count):
            if infinite_side(value[lane]) != wanted:
                frame.fit[lane] = OTHER_PATTERN
                frame.signature[lane] += pair_key(slot, 2 + infinite_side(value[lane]))


cdef inline void check_guard(Frame* frame, Guard guard, int count) noexcept nogil:
    """A guard that breaks before any number lacks its value may lead a compilation past that number."""
    cdef const double* value = frame.value + <Py_ssize_t>guard.slot * frame.width
    cdef double wanted = frame.inputs.code.value[guard.slot], found
    cdef uint64_t bits
    cdef int lane
    wanted = wanted if guard.exact else sign_of(wanted)
    if not guard.exact and wanted > 0.0 and all_positive(count, value):
        if all_within(count, value, ANY_SMALL + 1, ANY_FINITE):
            return
    for lane in range(count):
        found = value[lane] if guard.exact else sign_of(value[lane])
        if found != wanted and guard.slot < frame.first_without_value[lane]:
            memcpy(&bits, &found, sizeof(double))
            frame.fit[lane] = OTHER_PATTERN
            frame.signature[lane] += pair_key(guard.slot, bits)


cdef int run_design(Frame* frame, int count) except -1 nogil:
    cdef const Code* code = frame.inputs.code
    cdef int k
    for k in range(code.count):
        if code.instruction[k].traits & CONTENT == DECISION:
            run_instruction(frame, code.instruction + k, count)
    return 0


cdef int run_instruction(Frame* frame, const Instruction* step, int count) except -1 nogil:
    cdef Tile tile = tile_of(frame, count)
    return integrate(step, &tile) if step.opcode == INTEGRAL else execute(step, &tile)
