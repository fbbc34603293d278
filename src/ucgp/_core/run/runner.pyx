"""One thread's share of a task. A point is tape, solver, check and a column of the answers."""

cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY

from ucgp._core.algebra.segments cimport pair_key
from ucgp._core.arrays cimport array_of
from ucgp._core.base.clock cimport out_of_time, start_clock
from ucgp._core.base.memory cimport Arena, copy, ints, release, reuse
from ucgp._core.batch cimport Batch, solve_batch
from ucgp._core.driver cimport Driver, report_duals, restart_driver, solve_point, start_driver, stop_driver
from ucgp._core.effort cimport UNATTAINED, UNBOUNDED
from ucgp._core.gp.geometric cimport list_essential_terms
from ucgp._core.outcome cimport Outcome
from ucgp._core.run.answers cimport evaluate_designs, write_answers
from ucgp._core.run.check cimport Check, check_answers, start_check
from ucgp._core.run.derivatives cimport InputDerivatives, differentiate, new_derivatives, stop_derivatives
from ucgp._core.run.pipeline cimport Pipeline
from ucgp._core.run.programs cimport Programs, load_programs, restore_numbers, start_programs
from ucgp._core.run.task cimport HINT, ZEROS, Job, Task, cell
from ucgp._core.session cimport result_fields, tell_listener
from ucgp._core.table cimport Problem
from ucgp._core.tape.frame cimport Frame, best_width, load_points, start_frame

cnp.import_array()

cdef enum:
    EXACT_BITS = 53  # of a hash that a double holds


cdef int checks = 1


def repeat_checks(int times):
    """For benchmarks: from now on each answer is checked this many times, and at least once."""
    global checks
    checks = max(times, 1)


@cython.final
cdef class Runner:
    """Between tasks it keeps only what the pattern decides, so no answer depends on an earlier task."""

    cdef Pipeline pipeline
    cdef Task task
    cdef object listener
    cdef const Job* job
    cdef Driver driver
    cdef Arena arena  # for one task
    cdef Frame frame
    cdef Programs programs
    cdef Check check
    cdef InputDerivatives* derivatives
    cdef int* essential_terms
    cdef bint is_single  # whether the driver holds the whole result of the task's only point
    cdef readonly int concerns  # of any of the points that it solved

    def __cinit__(self, Pipeline pipeline not None):
        self.pipeline = pipeline

    def __dealloc__(self):
        stop_derivatives(self.derivatives)
        stop_driver(&self.driver)
        release(&self.arena)

    def take(self, Task task not None, listener=None):
        cdef const Job* job = &task.job
        cdef bint differentiates = job.slope_count > 0 or job.derivative_count > 0
        if task.pipeline is not self.pipeline:
            raise ValueError("this task is another model's")
        stop_derivatives(self.derivatives)
        self.task, self.listener, self.job = None, listener, job
        self.concerns, self.is_single, self.derivatives, self.essential_terms = 0, False, NULL, NULL
        if self.driver.original == NULL:
            start_driver(&self.driver, job.wiring.problem, job.settings)
        self.driver.settings, self.driver.stopped = job.settings, False
        self.driver.effort.listener = NULL
        if listener is not None:
            self.driver.effort.listener = tell_listener
        self.driver.effort.context = <void*>listener
        reuse(&self.arena)
        start_frame(&self.frame, &self.arena, job.inputs, best_width(job.inputs))
        start_programs(&self.programs, &self.arena, job, differentiates or job.wiring.watched_count > 0)
        start_check(&self.check, &self.arena, job, self.frame.width)
        if differentiates:
            self.derivatives = new_derivatives(&self.arena, job, &self.programs, &self.frame)
        self.task = task

    def solve_rows(self, Py_ssize_t first, Py_ssize_t last):
        """The first point starts cold, and each other from the one before it."""
        if self.task is None or not 0 <= first <= last <= self.job.inputs.count:
            raise ValueError("these points are not in the runner's task")
        with nogil:
            self.restart()
            while first < last and not self.driver.stopped:
                self.solve_run(first, min(self.programs.room, last - first))
                first += self.programs.room
                if first < last:
                    out_of_time(&self.driver.effort.clock)

    def stop(self):
        """Makes solve_rows give up at once, in whichever thread."""
        self.driver.stopped = True
        self.driver.effort.clock.deadline = -INFINITY

    def finish(self):
        """Lets go of the task. For a single point, returns its program's numbers and a Result's fields."""
        cdef const Batch* batch = &self.programs.batch
        cdef int terms = self.pipeline.wiring.problem.own_terms
        self.task = self.listener = None
        if not self.is_single:
            return None
        return (
            array_of(batch.coefficient, terms, cnp.NPY_DOUBLE),
            array_of(batch.coefficient + terms, terms, cnp.NPY_DOUBLE) if batch.width > terms else None,
            array_of(batch.lower, batch.lower_width, cnp.NPY_DOUBLE) if batch.lower_width else None,
            array_of(batch.upper, batch.upper_width, cnp.NPY_DOUBLE) if batch.upper_width else None,
            result_fields(&self.driver),
        )

    cdef void restart(self) noexcept nogil:
        restart_driver(&self.driver)
        start_clock(&self.driver.effort.clock, INFINITY, True)

    cdef int solve_run(self, Py_ssize_t first, int count) except -1 nogil:
        cdef const Job* job = self.job
        cdef int point
        load_programs(&self.programs, job, &self.frame, first, count)
        self.solve_programs(first, count)
        if self.driver.stopped:
            return 0
        write_answers(job, &self.programs, first, count)
        self.return_to_tape(first, count)
        for point in range(count):
            self.concerns |= job.concerns[first + point]
            if job.concerns[first + point] & ZEROS and job.inputs.count > 1:
                cell(job, HINT, first + point)[0] = self.ray_signature(self.programs.row_of[point])
        return 0

    cdef int solve_programs(self, Py_ssize_t first, int count) except -1 nogil:
        cdef const Job* job = self.job
        cdef int point, row
        if self.programs.count == 0:
            return 0
        if job.known != NULL:
            recall(job.wiring.problem, job.known, &self.programs.batch)
        elif job.inputs.count == 1:
            self.solve_in_full(0)
            copy_outcome(job.wiring.problem, &self.driver.outcome, &self.programs.batch)
            self.is_single = True
        elif job.starts == NULL:
            solve_batch(&self.driver, &self.programs.batch, 0, self.programs.count)
        else:
            for point in range(count):
                row = self.programs.row_of[point]
                if row >= 0 and not self.driver.stopped:
                    self.driver.settings.x0 = job.starts + (first + point) * job.wiring.problem.rows.variables
                    out_of_time(&self.driver.effort.clock)
                    self.restart()
                    solve_batch(&self.driver, &self.programs.batch, row, row + 1)
        return 0

    cdef int solve_in_full(self, Py_ssize_t row) except -1 nogil:
        """With the proofs and rays that a batch does not keep."""
        cdef const Batch* batch = &self.programs.batch
        cdef const Problem* problem = self.job.wiring.problem
        cdef const double* coefficient = batch.coefficient + row * batch.width
        cdef bint has_shapes = batch.width > problem.own_terms
        self.driver.shape = coefficient + problem.own_terms if has_shapes else problem.shape
        self.driver.lower = batch.lower + row * batch.lower_width if batch.lower_width else NULL
        self.driver.upper = batch.upper + row * batch.upper_width if batch.upper_width else NULL
        solve_point(&self.driver, coefficient, False)
        report_duals(&self.driver)
        return 0

    cdef int return_to_tape(self, Py_ssize_t first, int count) except -1 nogil:
        cdef int done = 0, lanes
        while done < count:
            lanes = min(self.frame.width, count - done)
            if lanes < count and self.derivatives != NULL:
                load_points(&self.frame, first + done, lanes)
            elif lanes < count:  # else the frame still holds them
                restore_numbers(&self.programs, &self.frame, done, lanes)
            for _ in range(checks):
                evaluate_designs(self.job, &self.frame, first + done, lanes)
                check_answers(&self.check, self.job, &self.frame, first + done, lanes)
            if self.derivatives != NULL:
                differentiate(self.derivatives, first + done, lanes, self.programs.row_of + done)
            done += lanes
        return 0

    cdef double ray_signature(self, int row) except -1 nogil:
        """The same for the points at which the same terms vanish on the way to the infimum."""
        cdef unsigned long long signature = 0
        cdef int k
        if self.programs.batch.status[row] != UNATTAINED and self.programs.batch.status[row] != UNBOUNDED:
            return 0.0
        if self.essential_terms == NULL:
            self.essential_terms = ints(&self.arena, self.job.wiring.problem.own_terms)
        self.solve_in_full(row)
        for k in range(list_essential_terms(&self.driver.geometric, self.essential_terms)):
            signature = pair_key(signature, self.essential_terms[k])
        return <double>(signature >> (64 - EXACT_BITS))


cdef void copy_outcome(const Problem* problem, const Outcome* outcome, const Batch* batch) noexcept nogil:
    cdef int j
    batch.status[0], batch.objective[0] = outcome.status, outcome.objective
    batch.gap[0] = max(outcome.gap, outcome.violation)
    if batch.bound != NULL:
        batch.bound[0] = outcome.bound
    copy(problem.rows.variables, outcome.x, batch.x)
    if batch.term_weights != NULL:
        copy(problem.own_terms, outcome.term_weights, batch.term_weights)
        copy(problem.own_rows, outcome.multipliers, batch.multipliers)
        for j in range(problem.rows.variables):
            batch.bound_multipliers[j] = outcome.upper_multipliers[j] - outcome.lower_multipliers[j]


cdef void recall(const Problem* problem, const Batch* known, const Batch* batch) noexcept nogil:
    batch.status[0], batch.objective[0], batch.gap[0] = known.status[0], known.objective[0], 0.0
    if batch.bound != NULL:
        batch.bound[0] = -INFINITY
    copy(problem.rows.variables, known.x, batch.x)
    if batch.term_weights != NULL:
        copy(problem.own_terms, known.term_weights, batch.term_weights)
        copy(problem.rows.variables, known.bound_multipliers, batch.bound_multipliers)
