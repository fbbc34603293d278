"""Takes a compiled goal program from Python, and puts one point's numbers into it."""

cimport cython
cimport numpy as cnp
from libc.math cimport NAN
from libc.string cimport memset

from ucgp._core.arrays cimport array_of, expect_length, numbers_in
from ucgp._core.base.memory cimport copy, doubles, ints, release, take, take_zeroed
from ucgp._core.gamma.contour cimport GammaWork, reserve_gamma_work
from ucgp._core.slqp.laws cimport FOREIGN_FAMILY, GAMMA_FAMILY, NORMAL_FAMILY, prepare_law
from ucgp._core.slqp.residuals cimport AT_MOST_ZERO, EQUAL_TO_ZERO, MINIMISED
from ucgp._core.tape.graph cimport Graph, fold_graph, trace_code

cnp.import_array()

SENSES = {"<=": AT_MOST_ZERO, "==": EQUAL_TO_ZERO, "minimised": MINIMISED}
FAMILIES = {"normal": NORMAL_FAMILY, "gamma": GAMMA_FAMILY, None: FOREIGN_FAMILY}


@cython.final
cdef class GoalProgram:
    """`rows` and `columns` have the fields of RowSlots and ColumnSlots in goals/compiled.py."""

    def __cinit__(self, Tape tape not None, rows, columns):
        cdef RowSlots* slots = &self.slots
        cdef int k, m = len(rows.ranks), n = len(columns.variables), parts = len(rows.parts)
        self.tape, self.kept, slots.code, slots.size = tape, [], &tape.code, m
        slots.part_start = <int*>self.keep(rows.part_starts, cnp.NPY_INT32, m + 1, "part_starts")
        slots.part = self.keep_slots(rows.parts, parts, "parts", 0)
        slots.shape = self.keep_slots(rows.shapes, parts, "shapes", -1)
        slots.sense = <unsigned char*>self.keep(rows.senses, cnp.NPY_UINT8, m, "senses")
        slots.rank = <int*>self.keep(rows.ranks, cnp.NPY_INT32, m, "ranks")
        slots.level = self.keep_slots(rows.levels, m, "levels", -1)
        slots.weight = self.keep_slots(rows.weights, m, "weights", 0)
        slots.side = <double*>self.keep(rows.sides, cnp.NPY_DOUBLE, m, "sides")
        slots.lower = <double*>self.keep(columns.lower, cnp.NPY_DOUBLE, n, "lower")
        slots.upper = <double*>self.keep(columns.upper, cnp.NPY_DOUBLE, n, "upper")
        slots.lower_slot = self.keep_slots(columns.lower_slots, n, "lower_slots", -1)
        slots.upper_slot = self.keep_slots(columns.upper_slots, n, "upper_slots", -1)
        slots.zero_allowed = <unsigned char*>self.keep(columns.zero_allowed, cnp.NPY_UINT8, n, "zero_allowed")
        slots.ranks = rows.priorities
        for k in range(m):
            if not (0 <= slots.part_start[k] < slots.part_start[k + 1] <= parts
                    and 0 <= slots.rank[k] <= slots.ranks):
                raise ValueError(f"row {k} has no parts, or no rank")
        self.read_laws(rows.laws)
        trace_code(&self.arena, &slots.trace, slots.code, n,
                   self.keep_slots(columns.variables, n, "variables", 0),
                   parts, slots.part)

    def __dealloc__(self):
        release(&self.arena)

    cdef const void* keep(self, given, int kind, Py_ssize_t count, str name) except NULL:
        cdef cnp.ndarray array = cnp.PyArray_FROMANY(given, kind, 1, 1,
                                                     cnp.NPY_ARRAY_IN_ARRAY | cnp.NPY_ARRAY_FORCECAST)
        expect_length(array, name, count, "item")
        self.kept.append(array)
        return cnp.PyArray_DATA(array)

    cdef const int* keep_slots(self, given, Py_ssize_t count, str name, int least) except NULL:
        cdef const int* slot = <int*>self.keep(given, cnp.NPY_INT32, count, name)
        cdef Py_ssize_t k
        for k in range(count):
            if not least <= slot[k] < self.tape.code.slots:
                raise IndexError(f"the tape has no slot {slot[k]}")
        return slot

    cdef int read_laws(self, list laws) except -1:
        cdef LawSlots* own
        self.slots.laws = <LawSlots*>take_zeroed(&self.arena, len(laws), sizeof(LawSlots))
        for each in laws:
            own = self.slots.laws + self.slots.law_count
            own.row, own.law.family, own.law.single = each.row, FAMILIES[each.family], each.power is not None
            if own.law.single:
                own.law.power, own.first, own.arguments = each.power, each.first, each.arguments
            if own.law.family == FOREIGN_FAMILY:
                self.kept.append((each.foreign, each.arguments))
                own.law.foreign, own.law.context = call_foreign_law, <void*>self.kept[len(self.kept) - 1]
            self.slots.law_count += 1
        return 0


cdef int call_foreign_law(void* context, const double* arguments, bint inverse, int count,
                          double* numbers) except -1 nogil:
    with gil:
        function, size = <tuple>context
        found = function(array_of(arguments, size, cnp.NPY_DOUBLE), inverse,
                         array_of(numbers, count, cnp.NPY_DOUBLE))
        found = cnp.PyArray_FROMANY(found, cnp.NPY_DOUBLE, 1, 1, cnp.NPY_ARRAY_IN_ARRAY)
        expect_length(found, "a law's answer", count, "number")
        copy(count, numbers_in(found), numbers)
    return 0


cdef double* gathered(Arena* arena, int count, const int* slot, const double* value, Py_ssize_t stride,
                      const double* otherwise) except NULL nogil:
    cdef double* numbers = doubles(arena, count)
    cdef int k
    for k in range(count):
        numbers[k] = value[slot[k] * stride] if slot[k] >= 0 else NAN if otherwise == NULL else otherwise[k]
    return numbers


cdef inline bint is_zero(const Graph* graph, int node) noexcept nogil:
    node -= graph.variables
    return (graph.constant[node] == 0.0 and graph.edge_start[node] == graph.edge_start[node + 1]
            and graph.term_start[node] == graph.term_start[node + 1])


cdef double* load_parts(RowResiduals* rows, Arena* arena, const RowSlots* slots, const double* value,
                        Py_ssize_t stride) except NULL nogil:
    """Leaves out the weights that are zero at this point, but for one in each row. Returns the shapes."""
    cdef int row, k, own, node, count = 0
    cdef int* start = ints(arena, slots.size + 1)
    cdef int* part = ints(arena, slots.part_start[slots.size])
    cdef double* shapes = doubles(arena, slots.part_start[slots.size])
    start[0] = 0
    for row in range(slots.size):
        own = slots.part_start[row + 1] - 1
        for k in range(slots.part_start[row], own + 1):
            node = slots.trace.node_of[slots.part[k]]
            if k == own or (k == own - 1 and count == start[row]) or not is_zero(&rows.graph, node):
                part[count], shapes[count] = (
                    node, value[slots.shape[k] * stride] if slots.shape[k] >= 0 else 1.0
                )
                count += 1
        start[row + 1] = count
    rows.part_start, rows.part = start, part
    return shapes


cdef int load_law(RowResiduals* rows, Arena* arena, const LawSlots* own, const double* shapes,
                  const double* value, Py_ssize_t stride) except -1 nogil:
    cdef Law* law = <Law*>take(arena, 1, sizeof(Law))
    cdef double* arguments
    cdef GammaWork work
    cdef int k
    law[0], rows.law[own.row] = own.law, law
    law.count = rows.part_start[own.row + 1] - rows.part_start[own.row] - 1
    law.shapes, law.scratch = shapes + rows.part_start[own.row], doubles(arena, 3LL * law.count)
    if law.single:
        law.location, law.scale = value[own.first * stride], value[(own.first + 1) * stride]
        law.arguments = arguments = doubles(arena, own.arguments)
        for k in range(own.arguments):
            arguments[k] = value[(own.first + 2 + k) * stride]
        reserve_gamma_work(&work, arena, 1)
        prepare_law(law, &work)
    return 0


cdef bint load_rows(RowResiduals* rows, Arena* arena, const RowSlots* slots, const double* value,
                    Py_ssize_t stride) except -1 nogil:
    cdef int k, n = slots.trace.variables
    memset(rows, 0, sizeof(RowResiduals))
    if not fold_graph(arena, &rows.graph, &slots.trace, slots.code, value, stride):
        return False
    rows.size, rows.ranks, rows.sense, rows.rank = slots.size, slots.ranks, slots.sense, slots.rank
    rows.level = gathered(arena, slots.size, slots.level, value, stride, NULL)
    rows.weight = gathered(arena, slots.size, slots.weight, value, stride, NULL)
    rows.lower = gathered(arena, n, slots.lower_slot, value, stride, slots.lower)
    rows.upper = gathered(arena, n, slots.upper_slot, value, stride, slots.upper)
    rows.law = <Law**>take_zeroed(arena, slots.size, sizeof(Law*))
    cdef double* shapes = load_parts(rows, arena, slots, value, stride)
    for k in range(slots.law_count):
        load_law(rows, arena, slots.laws + k, shapes, value, stride)
    return True
