"""Solves a goal program at many points, or at one: tape, priorities and answer, without the GIL."""

cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY

from ucgp._core.arrays cimport array_of, as_flags, as_numbers, expect_length, new_array, numbers_in
from ucgp._core.base.clock cimport now, start_clock
from ucgp._core.base.memory cimport Arena, release, take
from ucgp._core.domains cimport Domain
from ucgp._core.goals.answer cimport FIELDS, MARGIN, find_field_starts, write_answer
from ucgp._core.goals.branching cimport GoalTree, close_goal_tree, search_goal_tree
from ucgp._core.goals.choices cimport Choice
from ucgp._core.goals.point cimport GoalRun, close_run, solve_goal_point
from ucgp._core.goals.program cimport GoalProgram, load_rows
from ucgp._core.goals.state cimport Sequence, SequenceSettings, WideSearch
from ucgp._core.slqp.evaluation cimport ChanceMeasure, Evaluator, evaluated, is_convex_row, open_evaluator
from ucgp._core.slqp.residuals cimport EQUAL_TO_ZERO, RowResiduals, classify_rows, constant_of, own_node
from ucgp._core.tape.frame cimport FITS, Frame, Points, best_width, load_points, start_frame

import numpy as np

from ucgp._core.goals.answer import FIELD_NAMES

cnp.import_array()

cdef enum:
    MOST_ROUNDS = 1000  # of one descent, unless the user says otherwise
    NO_STATUS = -1  # of a point that needs a compilation of its own
    WARM_RUN = 32  # points; each run starts cold, so that no answer depends on how threads share the points

MISFIT, RUN_LENGTH = NO_STATUS, WARM_RUN


def field_slices(GoalProgram program not None):
    """Where each field lies in an answer; see answer.pxd."""
    cdef Py_ssize_t start[FIELDS + 1]
    find_field_starts(&program.slots, start)
    return {name: slice(start[k], start[k + 1]) for k, name in enumerate(FIELD_NAMES)}


@cython.final
cdef class GoalWorker:
    """One thread's workspace. `host` has the methods `search`, `log` and `progress`, if they are asked for.

    For a program with discrete variables it also has `tree`, with the fields of `solving.choices.Tree`.
    """

    cdef GoalProgram program
    cdef Points points
    cdef object host, x0, catalogues
    cdef GoalRun run
    cdef GoalTree tree
    cdef Frame frame
    cdef Py_ssize_t start[FIELDS + 1]
    cdef Py_ssize_t point, x0_step
    cdef const double* starts
    cdef double seconds
    cdef bint busy, interruptible

    def __cinit__(self, GoalProgram program not None, Points points not None, host, bint interruptible=True):
        cdef SequenceSettings* settings = &self.run.settings
        if points.tape is not program.tape:
            raise ValueError("the points belong to another tape")
        self.program, self.points, self.host, self.interruptible = program, points, host, interruptible
        seconds, rounds, starts, seed, x0, settings.radius, searches, logs = host.settings
        self.seconds = INFINITY if seconds is None else seconds
        settings.most_rounds = MOST_ROUNDS if rounds is None else min(rounds, 2**62)
        settings.starts, settings.seed = min(starts or 0, 2**30), seed % 2**64
        settings.keeps_incumbent = seconds is not None or rounds is not None
        settings.zero_allowed, settings.context = program.slots.zero_allowed, <void*>self
        if searches:
            settings.search = call_search
        if logs:
            settings.log = call_log
        if x0 is not None:
            self.x0 = as_numbers(x0, "x0", 2 if np.ndim(x0) == 2 else 1)
            self.x0_step = program.slots.trace.variables if self.x0.ndim == 2 else 0
            if self.x0.shape not in ((program.slots.trace.variables,),
                                     (len(points), program.slots.trace.variables)):
                raise ValueError("x0 must have a number for each variable, or a row of them for each point")
            self.starts = numbers_in(self.x0)
        self.run.slots = &program.slots
        find_field_starts(&program.slots, self.start)
        start_frame(&self.frame, &self.run.lasting, &points.inputs, best_width(&points.inputs))
        tree = getattr(host, "tree", None)
        if tree is not None:
            self.read_tree(tree)

    def __dealloc__(self):
        close_run(&self.run)
        release(&self.tree.arena)

    cdef int read_tree(self, tree) except -1:
        cdef Choice* choice = <Choice*>take(&self.run.lasting, len(tree.choices), sizeof(Choice))
        self.tree.choice, self.catalogues = choice, []
        for variable, step, values in tree.choices:
            values = as_numbers(values, "a catalogue", 1)
            if not (0 <= variable < self.run.slots.trace.variables and (step > 0 or len(values))):
                raise ValueError(f"variable {variable} is not in the program, or has no values")
            self.catalogues.append(values)
            choice[self.tree.count] = Choice(variable, Domain(step, len(values), numbers_in(values), True))
            self.tree.count += 1
        self.tree.holds, self.tree.proves, self.tree.gap = tree.holds, tree.proves, tree.gap
        self.tree.past_bounds = tree.past_bounds
        self.tree.node_limit = -1 if tree.node_limit is None else min(tree.node_limit, 2**62)
        if tree.logs:
            self.tree.progress = call_progress
        return 0

    def stop(self):
        self.run.stopped = True

    def solve_one(self):
        """The status of the only point, or MISFIT, and its answer with the details."""
        cdef cnp.ndarray answer = new_array(self.start[FIELDS], cnp.NPY_DOUBLE)
        cdef signed char status = 0
        self.solve(0, min(self.points.inputs.count, 1), &status, numbers_in(answer), self.start[FIELDS])
        return status, answer

    def solve_runs(self, Py_ssize_t first, Py_ssize_t last, signed char[::1] statuses,
                   double[:, ::1] answers):
        """Runs of RUN_LENGTH points. The answers have the details if they have the room."""
        cdef Py_ssize_t count = self.points.inputs.count, width = answers.shape[1]
        if statuses.shape[0] != count or answers.shape[0] != count or first < 0 or (
                width != self.start[MARGIN] and width != self.start[FIELDS]):
            raise ValueError("the outputs do not fit the points")
        self.run.follows = not self.x0_step
        self.solve(first * WARM_RUN, min(last * WARM_RUN, count), &statuses[0], &answers[0, 0], width)

    cdef int solve(self, Py_ssize_t first, Py_ssize_t last, signed char* statuses, double* answers,
                   Py_ssize_t width) except -1:
        if self.busy:
            raise RuntimeError("this worker is in use; give each thread its own")
        self.busy = True
        try:
            with nogil:
                self.solve_points(first, last, statuses, answers, width)
        except KeyboardInterrupt:
            if not self.tree.is_open or self.tree.holds or self.points.inputs.count > 1:
                raise
            statuses[0] = close_goal_tree(&self.tree, False)
            self.host.tree.interrupts.append(self.point)
        finally:
            self.busy = False
        return 0

    cdef int solve_points(self, Py_ssize_t first, Py_ssize_t last, signed char* statuses, double* answers,
                          Py_ssize_t width) except -1 nogil:
        cdef int lane, count
        start_clock(&self.run.clock, self.seconds, self.interruptible)
        while first < last and not self.run.stopped:
            count = min(self.frame.width, last - first)
            load_points(&self.frame, first, count)
            for lane in range(count):
                self.point = first + lane
                self.run.warm &= self.point % WARM_RUN != 0
                statuses[self.point] = NO_STATUS
                if self.frame.fit[lane] == FITS:
                    self.run.settings.x0 = (
                        self.starts + self.point * self.x0_step if self.starts else self.starts
                    )
                    self.run.clock.deadline = now() + self.seconds
                    statuses[self.point] = self.solve_lane(lane, width == self.start[FIELDS],
                                                           answers + self.point * width)
            first += count
        return 0

    cdef int solve_lane(self, int lane, bint details, double* answer) except -1 nogil:
        if self.tree.count:
            return search_goal_tree(&self.tree, &self.run, &self.frame, lane, self.start, details, answer)
        cdef int status = solve_goal_point(&self.run, self.frame.value + lane, self.frame.width)
        write_answer(&self.run, self.start, details, answer)
        return status


cdef int call_progress(void* context, long long nodes, const double* best,
                       const double* bound) except -1 nogil:
    cdef int ranks = (<GoalWorker>context).run.slots.ranks
    with gil:
        (<GoalWorker>context).host.progress(nodes, array_of(best, ranks, cnp.NPY_DOUBLE),
                                            array_of(bound, ranks, cnp.NPY_DOUBLE))
    return 0


cdef int call_log(void* context, int rank, int status, long long pivots, long long rounds) except -1 nogil:
    with gil:
        (<GoalWorker>context).host.log(rank, status, pivots, rounds)
    return 0


cdef int call_search(void* context, Sequence* s, WideSearch* search) except -1 nogil:
    with gil:
        return ask_search(<GoalWorker>context, s, search)


cdef bint has_rising_term(const RowResiduals* rows, int row) noexcept:
    cdef int k, node = own_node(rows, row)
    cdef bint found = False
    for k in range(rows.graph.edge_start[node], rows.graph.edge_start[node + 1]):
        found |= rows.graph.coefficient[k] > 0.0
    for k in range(rows.graph.term_start[node], rows.graph.term_start[node + 1]):
        found |= rows.graph.multiplier[k] > 0.0
    return found


cdef int ask_search(GoalWorker worker, Sequence* s, WideSearch* search) except -1:
    cdef int k, n = s.rows.graph.variables, m = s.rows.size
    search.status, x, search.geometric, search.endless, conflict = worker.host.search(
        worker.point,
        max(worker.run.clock.deadline - now(), 0.0),
        weights=array_of(search.weights, m, cnp.NPY_DOUBLE),
        firm=array_of(search.firm, m, cnp.NPY_BOOL),
        limits=[(array_of(search.limits[k].weights, m, cnp.NPY_DOUBLE), search.limits[k].most)
                for k in range(search.limit_count)],
        start=None if search.start == NULL else array_of(search.start, n, cnp.NPY_DOUBLE),
        sizes=array_of(search.sizes, m, cnp.NPY_DOUBLE),
        plain_sizes=array_of(search.plain_sizes, m, cnp.NPY_DOUBLE),
        residuals=array_of(search.residuals, m, cnp.NPY_DOUBLE),
        constants=np.array([constant_of(s.rows, k) for k in range(m)]),
        rising=np.array([has_rising_term(s.rows, k) for k in range(m)], bool),
        divisors=array_of(s.rows.divisor, n, cnp.NPY_BOOL),
        bounds=(array_of(s.rows.lower, n, cnp.NPY_DOUBLE), array_of(s.rows.upper, n, cnp.NPY_DOUBLE)),
    )
    search.has_x = x is not None
    for k in range(n if search.has_x else 0):
        search.x[k] = x[k]
    for k in conflict:
        if 0 <= k < m:
            search.conflict[k] = True
    return 0


@cython.final
cdef class RowsAtPoint:
    """A program's rows at the first of some points, which must fit it."""

    cdef GoalProgram program
    cdef Arena arena, scratch
    cdef RowResiduals rows
    cdef Evaluator evaluator

    def __cinit__(self, GoalProgram program not None, Points points not None):
        cdef Frame frame
        self.program = program
        if points.tape is not program.tape or not points.inputs.count:
            raise ValueError("the points belong to another tape")
        start_frame(&frame, &self.arena, &points.inputs, 1)
        load_points(&frame, 0, 1)
        if frame.fit[0] != FITS or not load_rows(&self.rows, &self.arena, &program.slots, frame.value, 1):
            raise ValueError("the point does not fit the program")
        classify_rows(&self.rows, &self.arena, &self.scratch)
        open_evaluator(&self.evaluator, &self.arena, &self.rows)

    def __dealloc__(self):
        release(&self.arena)
        release(&self.scratch)

    @property
    def signomial(self):
        return array_of(self.rows.signomial, self.rows.size, cnp.NPY_BOOL)

    @property
    def convex(self):
        """By row: whether it is known to be convex in the variables, or for an equality affine."""
        cdef cnp.ndarray found = new_array(self.rows.size, cnp.NPY_BOOL)
        cdef int row
        for row in range(self.rows.size):
            (<unsigned char*>found.data)[row] = is_convex_row(&self.rows, row, 1.0, self.rows.level[row],
                                                              False) and (
                self.rows.sense[row] != EQUAL_TO_ZERO or is_convex_row(&self.rows, row, -1.0, 0.0, False))
        return found

    @property
    def weights(self):
        return array_of(self.rows.weight, self.rows.size, cnp.NPY_DOUBLE)

    def residuals(self, x, chosen, shortfalls):
        """Of the chosen rows; in probability for the `shortfalls`, else in their own units."""
        cdef cnp.ndarray design = as_numbers(x, "x", 1)
        cdef cnp.ndarray rows = as_flags(chosen, "chosen", self.rows.size, "row")
        cdef cnp.ndarray kinds = as_flags(shortfalls, "shortfalls", self.rows.size, "row")
        expect_length(design, "x", self.rows.graph.variables, "variable")
        cdef ChanceMeasure measure = ChanceMeasure(self.rows.level, <unsigned char*>kinds.data, NULL, NULL)
        return array_of(evaluated(&self.evaluator, <unsigned char*>rows.data, measure,
                                  numbers_in(design)).residual,
                        self.rows.size, cnp.NPY_DOUBLE)
