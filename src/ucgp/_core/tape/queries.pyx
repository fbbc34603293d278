"""What Python asks of a tape outside a solve: values, slopes, and which points fit."""

cimport numpy as cnp

from ucgp._core.algebra.segments cimport flags_in, flat, flat_of_length, floats_in, ints_in, length
from ucgp._core.algebra.terms cimport Terms
from ucgp._core.base.memory cimport Arena, copy, doubles, flags, release, take
from ucgp._core.tape.chain cimport Chain, clear_slopes, pull_back, start_chain
from ucgp._core.tape.code cimport (
    CONTENT,
    SIGN,
    SOUNDNESS,
    Code,
    Instruction,
    end_operand,
    first_operand,
    operand_count,
)
from ucgp._core.tape.frame cimport (
    FITS,
    NO_VALUE,
    OTHER_PATTERN,
    Frame,
    Points,
    best_width,
    load_points,
    run_instruction,
    start_frame,
    tile_of,
)
from ucgp._core.tape.functions cimport function_value
from ucgp._core.tape.intervals cimport Interval, enclose_functions
from ucgp._core.tape.laws cimport GAUSSIAN
from ucgp._core.tape.special cimport load_special
from ucgp._core.tape.sums cimport add_up
from ucgp._core.tape.tape cimport Tape
from ucgp._core.tape.workspace cimport Tile, Workspace

import numpy as np

cnp.import_array()

FITTING, MISFIT, VALUELESS = <int>FITS, <int>OTHER_PATTERN, <int>NO_VALUE


cdef class Scratch:
    """A frame whose memory goes with it."""

    cdef Arena arena
    cdef Frame frame

    def __cinit__(self, Points points=None):
        if points is not None:
            start_frame(&self.frame, &self.arena, &points.inputs, best_width(&points.inputs))

    def __dealloc__(self):
        release(&self.arena)

    cdef int load(self, Py_ssize_t first) except -1 nogil:
        """Returns how many points it took."""
        cdef int count = min(self.frame.width, self.frame.inputs.count - first)
        load_points(&self.frame, first, count)
        return count


def classify(Points points not None):
    """Each point's fit, and a number that is the same for the points that break the same guards alike."""
    cdef Scratch scratch = Scratch(points)
    cdef cnp.ndarray fits = np.empty(len(points), np.uint8), signatures = np.empty(len(points), np.int64)
    cdef Py_ssize_t first = 0
    cdef int count, lane
    while first < points.inputs.count:
        count = scratch.load(first)
        for lane in range(count):
            flags_in(fits)[first + lane] = scratch.frame.fit[lane]
            ints_in(signatures)[first + lane] = scratch.frame.signature[lane]
        first += count
    return fits, signatures


def evaluate(Points points not None, Terms sums not None):
    """The sums, and those of their terms' sizes, as elements x points. Variables are given like inputs."""
    cdef Scratch scratch = Scratch(points)
    cdef Frame* frame = &scratch.frame
    cdef const Code* code = points.inputs.code
    cdef Instruction step
    points.tape.read_sums(sums, &scratch.arena, &step)
    cdef unsigned char* needed = instructions_behind(code, &step, &scratch.arena)
    cdef cnp.ndarray found = np.empty((2, sums.size, len(points)))
    cdef double* target = floats_in(found)
    cdef double* rows = doubles(&scratch.arena, 2 * sums.size * frame.width)
    cdef Py_ssize_t first = 0, k
    cdef Tile tile
    with nogil:
        while first < points.inputs.count:
            tile = tile_of(frame, scratch.load(first))
            for k in range(code.count):
                if needed[k]:
                    run_instruction(frame, code.instruction + k, tile.count)
            add_up(&step, &tile, rows, rows + step.size * tile.width)
            for k in range(2 * step.size):
                copy(tile.count, rows + k * tile.width, target + k * points.inputs.count + first)
            first += tile.count
    return found[0], found[1]


cdef unsigned char* instructions_behind(const Code* code, const Instruction* last, Arena* arena) except NULL:
    """Which of the instructions with CONTENT an instruction depends on."""
    cdef unsigned char* read = flags(arena, code.slots)
    cdef unsigned char* needed = flags(arena, code.count)
    cdef const Instruction* step
    cdef Py_ssize_t index, k
    for k in range(operand_count(last)):
        read[last.operand[k]] = True
    for index in range(code.count - 1, -1, -1):
        step = code.instruction + index
        for k in range(step.size if step.traits & CONTENT else 0):
            needed[index] |= read[step.first + k]
        for k in range(operand_count(step) if needed[index] else 0):
            read[step.operand[k]] = True
    return needed


def slopes(Points points not None, slots, weights, by):
    """Slots `by` x points: the derivative of the weighted sum of some slots."""
    cdef Scratch scratch = Scratch(points)
    cdef cnp.ndarray summed = checked_slots(points, slots), wanted = checked_slots(points, by)
    cdef cnp.ndarray seeds = flat_of_length(weights, cnp.NPY_DOUBLE, length(summed))
    cdef cnp.ndarray found = np.empty((length(wanted), len(points)))
    cdef Py_ssize_t width = scratch.frame.width, first = 0, k
    cdef int count, lane
    cdef Chain rule
    start_chain(&rule, &scratch.arena, &scratch.frame, length(wanted), <int*>wanted.data)
    while first < points.inputs.count:
        count = scratch.load(first)
        clear_slopes(&rule)
        for k in range(length(summed)):
            for lane in range(count):
                rule.slope[(<int*>summed.data)[k] * width + lane] += floats_in(seeds)[k]
        pull_back(&rule, count)
        for k in range(length(wanted)):
            copy(count, rule.slope + (<int*>wanted.data)[k] * width,
                 floats_in(found) + k * len(points) + first)
        first += count
    return found


def enclose(Points points not None, variables, lower, upper):
    """The least and the greatest value of every slot, at the first point, with the variables in a box."""
    cdef Scratch scratch = Scratch(points)
    cdef cnp.ndarray slots = checked_slots(points, variables)
    cdef Py_ssize_t count = points.inputs.code.slots, k
    cdef Interval* interval = <Interval*>take(&scratch.arena, count, sizeof(Interval))
    cdef double[:, ::1] ends = np.empty((2, count))
    cdef double value
    scratch.load(0)
    for k in range(count):
        value = scratch.frame.value[k * scratch.frame.width]
        interval[k] = Interval(value, value)
    for k in range(length(slots)):
        interval[(<int*>slots.data)[k]] = Interval(<double>lower[k], <double>upper[k])
    enclose_functions(points.inputs.code, interval, &scratch.frame.work)
    for k in range(count):
        ends[0, k], ends[1, k] = interval[k].low, interval[k].high
    return np.asarray(ends)


cdef cnp.ndarray checked_slots(Points points, slots):
    cdef cnp.ndarray array = flat(slots, cnp.NPY_INT32)
    cdef Py_ssize_t k
    for k in range(length(array)):
        if not 0 <= (<int*>array.data)[k] < points.inputs.code.slots:
            raise IndexError(f"the tape has no slot {(<int*>array.data)[k]}")
    return array


def apply_function(int opcode, int law, operands, int traits=0, double setting=0.0):
    """One of the tape's elementwise functions, on arrays that broadcast together."""
    cdef Scratch scratch = Scratch()
    cdef Instruction step = Instruction(opcode, traits, 0, 1, len(operands), NULL, NULL, NULL, NULL, NULL,
                                        law, setting, NULL)
    cdef Workspace* work = &scratch.frame.work
    cdef Py_ssize_t k
    shapes = [np.shape(each) if not cnp.PyArray_Check(each) else each.shape for each in operands]
    shape = shapes[0] if shapes.count(shapes[0]) == step.arity else np.broadcast_shapes(*shapes)
    cdef cnp.ndarray found = np.empty(shape), values
    cdef Py_ssize_t count = cnp.PyArray_SIZE(found), place
    cdef double* rows = doubles(&scratch.arena, count * step.arity)
    for place in range(step.arity):
        values = cnp.PyArray_FROMANY(
            operands[place] if shapes[place] == shape else np.broadcast_to(operands[place], shape),
            cnp.NPY_DOUBLE, 0, 0, cnp.NPY_ARRAY_CARRAY_RO | cnp.NPY_ARRAY_FORCECAST,
        )
        for k in range(count):
            rows[k * step.arity + place] = floats_in(values)[k]
    work.arena = &scratch.arena
    if SOUNDNESS < opcode <= SIGN and law >= GAUSSIAN:
        load_special()
    for k in range(count):
        floats_in(found)[k] = function_value(&step, rows + k * step.arity, work)
    return found


def slots_behind(Tape tape not None, slots):
    """Flags for these slots and all that they depend on."""
    cdef const Code* code = &tape.code
    cdef cnp.ndarray found = np.zeros(code.slots, bool)
    cdef unsigned char* read = flags_in(found)
    cdef const Instruction* step
    cdef Py_ssize_t index, element, k
    found[slots] = True
    for index in range(code.count - 1, -1, -1):
        step = code.instruction + index
        for element in range(step.size):
            for k in range(first_operand(step, element), end_operand(step, element)):
                read[step.operand[k]] |= read[step.first + element]
    return found
