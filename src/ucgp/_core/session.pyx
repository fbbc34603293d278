"""A driver, for Python."""

cimport numpy as cnp
from cpython.exc cimport PyErr_CheckSignals
from cpython.pythread cimport (
    NOWAIT_LOCK,
    WAIT_LOCK,
    PyThread_acquire_lock,
    PyThread_allocate_lock,
    PyThread_free_lock,
    PyThread_release_lock,
    PyThread_type_lock,
)
from libc.math cimport INFINITY, isfinite
from libc.string cimport memset

from ucgp._core.arrays cimport ANY_DIMENSIONS, array_of, as_numbers, expect_length, new_array, numbers_in
from ucgp._core.base.clock cimport start_clock
from ucgp._core.base.memory cimport copy
from ucgp._core.base.team cimport ALL_CORES
from ucgp._core.batch cimport Batch, solve_batch
from ucgp._core.bounds cimport given_or_own
from ucgp._core.driver cimport report_duals, restart_driver, solve_point, start_driver, stop_driver
from ucgp._core.effort cimport UNATTAINED, UNBOUNDED, Work
from ucgp._core.gp.geometric cimport list_essential_terms
from ucgp._core.outcome cimport Outcome, Settings, tree_settings
from ucgp._core.table cimport Problem, check_bounds

import numpy as np

from ucgp.errors import ModelError

cnp.import_array()

cdef enum:
    POLL_MICROSECONDS = 100_000  # between looks for Ctrl-C, while another thread solves

cdef extern from "pythread.h":
    int PyThread_acquire_lock_timed(PyThread_type_lock lock, long long microseconds, int interruptible) nogil
    unsigned long this_thread "PyThread_get_thread_ident"() nogil

cdef extern from "Python.h" nogil:
    bint PyGILState_Check()
    void* PyEval_SaveThread()
    void PyEval_RestoreThread(void* state)

cdef str REENTERED = "a solver cannot be used from within its own solve"


cdef int tell_listener(void* context, const char* stage, long long step, double objective, double violation,
                       double gap, double residual) except -1 nogil:
    with gil:
        (<object>context)(stage.decode(), step, objective, violation, gap, residual)
    return 0


cdef tuple result_fields(const Driver* driver):
    cdef const Problem* problem = driver.problem
    cdef const Outcome* outcome = &driver.outcome
    cdef Work work = driver.effort.work
    cdef int variables = problem.rows.variables
    cdef cnp.ndarray terms
    cdef object essential = None, bounds = None, tree = None
    if driver.searched:
        tree = outcome.nodes, outcome.interrupted, array_of(outcome.needs_bounds, variables, cnp.NPY_BOOL)
    elif outcome.status == UNATTAINED or outcome.status == UNBOUNDED:
        terms = new_array(problem.own_terms, cnp.NPY_INT)
        count = list_essential_terms(&driver.geometric, <int*>cnp.PyArray_DATA(terms))
        essential = terms[:count].copy()
    if problem.rows.count > problem.own_rows or driver.bounds_refused or driver.searched:
        bounds = (
            array_of(outcome.lower_multipliers, variables, cnp.NPY_DOUBLE),
            array_of(outcome.upper_multipliers, variables, cnp.NPY_DOUBLE),
        )
    return (
        outcome.status,
        outcome.objective,
        array_of(outcome.x, variables, cnp.NPY_DOUBLE),
        array_of(outcome.term_weights, problem.own_terms, cnp.NPY_DOUBLE),
        array_of(outcome.multipliers, problem.own_rows, cnp.NPY_DOUBLE),
        outcome.gap,
        outcome.violation,
        outcome.bound,
        outcome.method,
        tree,
        (work.iterations, work.rounds, work.cuts, work.pivots, work.newton_steps),
        bounds,
        essential,
    )


cdef inline double* numbers_or_null(cnp.ndarray array) noexcept:
    return NULL if array is None else numbers_in(array)


cdef cnp.ndarray checked_start(const Problem* problem, x0):
    if x0 is not None:
        x0 = as_numbers(x0, "x0", 1)
        expect_length(x0, "x0", problem.rows.variables, "variable")
    return x0


cdef inline Settings read_settings(options, cnp.ndarray x0, search, tree) except *:
    cdef Settings settings = Settings(options[0], options[1], options[2], options[3], numbers_or_null(x0),
                                      search[1], search[2], tree_settings(tree))
    if tree is None:
        settings.tree.threads = ALL_CORES
    return settings


cdef cnp.ndarray bound_row(const Problem* problem, given, str name):
    """A copy of one side's bounds, from a number for all variables or for each."""
    cdef int variables = problem.rows.variables
    if given is None:
        return None
    if not cnp.PyArray_Check(given) and np.isscalar(given):
        given = [given] * variables
    cdef cnp.ndarray row = as_numbers(given, name, 1)
    expect_length(row, name, variables, "variable")
    row = array_of(numbers_in(row), variables, cnp.NPY_DOUBLE)
    check_bounds(problem, numbers_in(row), name == "upper")
    return row


cdef class Session:
    """Keeps a program's workspace and last answer. Threads that share one take turns."""

    def __cinit__(self, CheckedProgram table not None, options, listener, search, tree):
        """Takes a `SolverOptions`, a `StartOptions`, and a `TreeOptions` or None."""
        self.table, self.listener = table, listener
        self.x0 = checked_start(&table.problem, search[0])
        cdef Settings settings = read_settings(options, self.x0, search, tree)
        self.lock = PyThread_allocate_lock()
        if self.lock == NULL:
            raise MemoryError()
        start_driver(&self.driver, &table.problem, settings)
        if listener is not None:
            self.driver.effort.listener = tell_listener
            self.driver.effort.context = <void*>listener

    def __dealloc__(self):
        stop_driver(&self.driver)
        if self.lock != NULL:
            PyThread_free_lock(self.lock)

    cdef int enter(self) except -1:
        cdef bint held = PyThread_acquire_lock(self.lock, NOWAIT_LOCK)
        while not held:
            if self.holder == this_thread():
                raise RuntimeError(REENTERED)
            PyErr_CheckSignals()
            with nogil:
                held = PyThread_acquire_lock_timed(self.lock, POLL_MICROSECONDS, 0) == 1
        self.holder = this_thread()
        start_clock(&self.driver.effort.clock, INFINITY, True)
        return 0

    cdef int wait_for_lock(self) except -1 nogil:
        """A caller that has the GIL lets it go, since the thread with the lock may be waiting for it."""
        if self.holder == this_thread():
            with gil:
                raise RuntimeError(REENTERED)
        cdef void* state = PyEval_SaveThread() if PyGILState_Check() else NULL
        PyThread_acquire_lock(self.lock, WAIT_LOCK)
        if state != NULL:
            PyEval_RestoreThread(state)
        return 0

    cdef void leave(self) noexcept nogil:
        self.holder = 0
        PyThread_release_lock(self.lock)

    def restart(self, options, search, tree):
        """Makes the next solve that of a new session with these settings."""
        x0 = checked_start(self.driver.problem, search[0])
        cdef Settings settings = read_settings(options, x0, search, tree)
        self.enter()
        self.x0, self.driver.settings = x0, settings
        restart_driver(&self.driver)
        self.leave()

    def solve(self, coefficients, cnp.ndarray shapes=None, lower=None, upper=None):
        """The arguments of a Result after its program. `shapes` is a row that `checked_rows` gave."""
        cdef const Problem* problem = self.driver.problem
        cdef const double* coefficient = problem.coefficient
        cdef int term
        if coefficients is not None:
            coefficients = as_numbers(coefficients, "coefficients", 1)
            expect_length(coefficients, "coefficients", problem.own_terms, "term")
            coefficients = array_of(numbers_in(coefficients), problem.own_terms, cnp.NPY_DOUBLE)
            coefficient = numbers_in(coefficients)
            for term in range(problem.own_terms):
                if not isfinite(coefficient[term]):
                    raise ModelError(f"coefficients[{term}] is {coefficient[term]}; it must be finite")
        lower, upper = bound_row(problem, lower, "lower"), bound_row(problem, upper, "upper")
        self.enter()
        try:
            self.driver.shape = problem.shape if shapes is None else numbers_in(shapes)
            self.driver.lower, self.driver.upper = numbers_or_null(lower), numbers_or_null(upper)
            with nogil:
                solve_point(&self.driver, coefficient, False)
                report_duals(&self.driver)
            return coefficients, self.describe(), lower, upper
        finally:
            self.leave()

    cdef int solve_into(self, const double* coefficient, const double* lower, const double* upper,
                        double* objective, double* x, double* term_weights) except -1 nogil:
        """For compiled callers, to whom Ctrl-C is left. An input that is NULL is the program's own."""
        cdef Driver* driver = &self.driver
        if not PyThread_acquire_lock(self.lock, NOWAIT_LOCK):
            self.wait_for_lock()
        self.holder = this_thread()
        try:
            driver.effort.clock.deadline = driver.effort.clock.next_poll = INFINITY
            driver.shape, driver.lower, driver.upper = driver.problem.shape, lower, upper
            solve_point(driver, given_or_own(coefficient, driver.problem.coefficient), True)
            if objective != NULL:
                objective[0] = driver.outcome.objective
            if x != NULL:
                copy(driver.problem.rows.variables, driver.outcome.x, x)
            if term_weights != NULL:
                report_duals(driver)
                copy(driver.problem.own_terms, driver.outcome.term_weights, term_weights)
            return driver.outcome.status
        finally:
            self.leave()

    cdef tuple describe(self):
        return result_fields(&self.driver)

    def solve_rows(self, cnp.ndarray rows, Py_ssize_t first, Py_ssize_t last, tuple outputs,
                   cnp.ndarray lower=None, cnp.ndarray upper=None):
        """Solves rows[first:last] into the same rows of `outputs`, which `new_outputs` made for them.

        A row may go on with a shape for each term. The bounds are what `checked_bounds` gave.
        """
        cdef Batch batch
        memset(&batch, 0, sizeof(Batch))
        batch.coefficient, batch.width = numbers_in(rows), rows.shape[1]
        batch.lower, batch.upper = numbers_or_null(lower), numbers_or_null(upper)
        batch.lower_width = lower.shape[1] if lower is not None and lower.ndim == 2 else 0
        batch.upper_width = upper.shape[1] if upper is not None and upper.ndim == 2 else 0
        batch.status = <unsigned char*>cnp.PyArray_DATA(outputs[0])
        batch.objective, batch.gap = numbers_in(outputs[1]), numbers_in(outputs[2])
        batch.bound, batch.x = numbers_in(outputs[3]), numbers_in(outputs[4])
        if len(outputs) > 5:
            batch.term_weights, batch.multipliers = numbers_in(outputs[5]), numbers_in(outputs[6])
            batch.bound_multipliers = numbers_in(outputs[7])
        self.enter()
        try:
            with nogil:
                solve_batch(&self.driver, &batch, first, last)
        finally:
            self.leave()

    def stop(self):
        """Makes solve_rows give up at once, in whichever thread, and for good."""
        self.driver.stopped = True
        self.driver.effort.clock.deadline = -INFINITY

    def checked_rows(self, rows, str name="rows"):
        cdef cnp.ndarray array = as_numbers(rows, name, 2)
        expect_length(array, f"each of the {name}", self.driver.problem.own_terms, "term")
        return array

    def checked_bounds(self, given, str name, Py_ssize_t points):
        """None, one row for all points, or a row for each, whose values are judged point by point."""
        cdef const Problem* problem = self.driver.problem
        if given is None or np.isscalar(given):
            return bound_row(problem, given, name)
        cdef cnp.ndarray array = as_numbers(given, name, ANY_DIMENSIONS)
        if array.ndim != 2:
            return bound_row(problem, array, name)
        expect_length(array, f"each row of {name}", problem.rows.variables, "variable")
        if len(array) != points:
            raise ModelError(f"{name} has {len(array)} rows, but there are {points} points")
        return array

    def new_outputs(self, Py_ssize_t points, bint duals):
        """Status codes, objectives, gaps, bounds and x; then, for `duals`, weights and the multipliers."""
        rows, terms, variables = self.table.shape
        widths = (variables, terms, rows, variables) if duals else (variables,)
        return (
            new_array(points, cnp.NPY_UINT8),
            new_array(points, cnp.NPY_DOUBLE),
            new_array(points, cnp.NPY_DOUBLE),
            new_array(points, cnp.NPY_DOUBLE),
            *[new_array(points * width, cnp.NPY_DOUBLE).reshape(points, width) for width in widths],
        )
