"""Derivatives of the optimum and the design by a model's inputs: the program's, chained through the tape."""

from libc.math cimport NAN, fabs

from ucgp._core.base.memory cimport clear, doubles, take_zeroed, zero_doubles
from ucgp._core.batch cimport Batch
from ucgp._core.effort cimport LOCALLY_OPTIMAL
from ucgp._core.run.pipeline cimport CONSTANT, DIRECT, LOGARITHM, NO_SLOT, Wiring
from ucgp._core.run.task cimport cell
from ucgp._core.sensitivity cimport optimum as program
from ucgp._core.sensitivity.conditions cimport Optimum
from ucgp._core.tape cimport chain as tape
from ucgp._core.tape.frame cimport load_points, start_frame


cdef InputDerivatives* new_derivatives(Arena* arena, const Job* job, const Programs* programs,
                                       Frame* frame) except NULL nogil:
    cdef InputDerivatives* self = <InputDerivatives*>take_zeroed(arena, 1, sizeof(InputDerivatives))
    cdef const Wiring* wiring = job.wiring
    cdef int terms = wiring.problem.own_terms, columns = wiring.problem.rows.variables, k
    self.job, self.programs, self.by_column = job, programs, zero_doubles(arena, columns)
    tape.start_chain(&self.slopes, arena, frame, job.slope_count, job.slope_slot)
    if job.derivative_count:
        start_frame(&self.single, arena, job.inputs, 1)
        tape.start_chain(&self.derivatives, arena, &self.single, job.derivative_count, job.derivative_slot)
    self.perturbation.log_coefficient = doubles(arena, terms)
    for k in range(terms if wiring.shapes != NO_SLOT else 0):
        if self.slopes.moves[wiring.shapes + k] or (
            job.derivative_count and self.derivatives.moves[wiring.shapes + k]
        ):
            self.perturbation.shape = zero_doubles(arena, terms)
            break
    if wiring.lower != NULL:
        self.perturbation.log_lower = doubles(arena, columns)
        self.perturbation.log_upper = doubles(arena, columns)
    if job.derivative_count or job.seed != NULL or self.perturbation.shape != NULL:
        self.sensitivity = program.new_sensitivity(arena, wiring.problem)
    return self


cdef void stop_derivatives(InputDerivatives* self) noexcept nogil:
    if self != NULL:
        program.stop_sensitivity(self.sensitivity)


cdef int differentiate(InputDerivatives* self, Py_ssize_t first, int count,
                       const int* row_of) except -1 nogil:
    cdef const Job* job = self.job
    cdef Py_ssize_t width = self.slopes.frame.width
    cdef Optimum optimum
    cdef int lane, k
    if job.slope_count:
        tape.clear_slopes(&self.slopes)
    for lane in range(count):
        if job.status[first + lane] > LOCALLY_OPTIMAL:
            continue
        optimum = optimum_at(&self.programs.batch, job.wiring, row_of[lane])
        if job.derivative_count or job.seed != NULL:
            program.factor_at(self.sensitivity, &optimum)
        if job.seed != NULL:
            seed_gradient(self, &optimum, first + lane, lane)
        elif job.slope_count:
            seed_objective(self, &optimum, self.programs.batch.objective[row_of[lane]], lane)
        if job.derivative_count:
            write_derivatives(self, &optimum, first + lane)
    if job.slope_count:
        tape.pull_back(&self.slopes, count)
    for lane in range(count):
        for k in range(job.slope_count):
            cell(job, job.first_slope + k, first)[lane] = self.slopes.slope[job.slope_slot[k] * width + lane]
        for k in range(job.first_slope, job.rows if job.status[first + lane] > LOCALLY_OPTIMAL else 0):
            cell(job, k, first)[lane] = NAN
    return 0


cdef inline Optimum optimum_at(const Batch* batch, const Wiring* wiring, Py_ssize_t row) noexcept nogil:
    cdef Py_ssize_t terms = wiring.problem.own_terms, columns = wiring.problem.rows.variables
    cdef Optimum optimum
    optimum.coefficient = batch.coefficient + row * batch.width
    optimum.shape = optimum.coefficient + terms if batch.width > terms else NULL
    optimum.lower = batch.lower + row * columns if batch.lower != NULL else NULL
    optimum.upper = batch.upper + row * columns if batch.upper != NULL else NULL
    optimum.x, optimum.term_weights = batch.x + row * columns, batch.term_weights + row * terms
    optimum.bound_multipliers = batch.bound_multipliers + row * columns
    return optimum


cdef int seed_objective(InputDerivatives* self, const Optimum* optimum, double value,
                        int lane) except -1 nogil:
    """The dual weights are the slopes of the logarithm of the program's objective."""
    cdef const Wiring* wiring = self.job.wiring
    cdef Perturbation slope = self.perturbation
    cdef double size = fabs(value) if value != 0.0 else 1.0
    cdef double scale = wiring.sense * (size if wiring.form == DIRECT else 1.0 / value)
    cdef int k
    if wiring.form == LOGARITHM:
        scale = wiring.sense * wiring.scale
    slope.log_coefficient = <double*>optimum.term_weights
    if slope.shape != NULL:
        program.shape_weights(self.sensitivity, optimum, slope.shape)
    for k in range(wiring.problem.rows.variables if wiring.lower != NULL else 0):
        slope.log_lower[k] = max(-optimum.bound_multipliers[k], 0.0)
        slope.log_upper[k] = -max(optimum.bound_multipliers[k], 0.0)
    if wiring.form != CONSTANT:
        add_slopes(&self.slopes, wiring, optimum, &slope, scale, lane)
    if wiring.offset != NO_SLOT:
        self.slopes.slope[wiring.offset * <Py_ssize_t>self.slopes.frame.width + lane] += wiring.sense
    return 0


cdef int seed_gradient(InputDerivatives* self, const Optimum* optimum, Py_ssize_t point,
                       int lane) except -1 nogil:
    cdef const Job* job = self.job
    cdef int k
    clear(job.wiring.problem.rows.variables, self.by_column)
    for k in range(job.wiring.variables):
        self.by_column[k] = job.seed[k * job.inputs.count + point] * optimum.x[k]
    program.pull_back(self.sensitivity, self.by_column, &self.perturbation)
    add_slopes(&self.slopes, job.wiring, optimum, &self.perturbation, 1.0, lane)
    return 0


cdef void add_slopes(Chain* rule, const Wiring* wiring, const Optimum* optimum, const Perturbation* slope,
                     double scale, int lane) noexcept nogil:
    """From slopes by the logarithms of the program's numbers to slopes by their slots."""
    cdef double* target = rule.slope + lane
    cdef Py_ssize_t width = rule.frame.width
    cdef int k
    for k in range(wiring.problem.own_terms):
        target[(wiring.coefficients + k) * width] += scale * slope.log_coefficient[k] / optimum.coefficient[k]
        if slope.shape != NULL:
            target[(wiring.shapes + k) * width] += scale * slope.shape[k]
    for k in range(wiring.problem.rows.variables if wiring.lower != NULL else 0):
        if wiring.lower[k] != NO_SLOT and optimum.lower[k] > 0.0:
            target[wiring.lower[k] * width] += scale * slope.log_lower[k] / optimum.lower[k]
        if wiring.upper[k] != NO_SLOT:
            target[wiring.upper[k] * width] += scale * slope.log_upper[k] / optimum.upper[k]


cdef int write_derivatives(InputDerivatives* self, const Optimum* optimum, Py_ssize_t point) except -1 nogil:
    """One solve with the factor for each input, or for each variable if those are fewer."""
    cdef const Job* job = self.job
    cdef Chain* rule = &self.derivatives
    cdef int inputs = job.derivative_count, variables = job.wiring.variables, j, k
    load_points(&self.single, point, 1)
    for k in range(inputs if inputs <= variables else 0):
        tape.clear_slopes(rule)
        rule.slope[job.derivative_slot[k]] = 1.0
        tape.push_forward(rule, 1)
        read_changes(rule.slope, job.wiring, optimum, &self.perturbation)
        program.push_forward(self.sensitivity, &self.perturbation, self.by_column)
        for j in range(variables):
            cell(job, job.first_derivative + j * inputs + k, point)[0] = self.by_column[j] * optimum.x[j]
    for j in range(variables if inputs > variables else 0):
        tape.clear_slopes(rule)
        clear(job.wiring.problem.rows.variables, self.by_column)
        self.by_column[j] = optimum.x[j]
        program.pull_back(self.sensitivity, self.by_column, &self.perturbation)
        add_slopes(rule, job.wiring, optimum, &self.perturbation, 1.0, 0)
        tape.pull_back(rule, 1)
        for k in range(inputs):
            cell(job, job.first_derivative + j * inputs + k, point)[0] = rule.slope[job.derivative_slot[k]]
    return 0


cdef void read_changes(const double* slope, const Wiring* wiring, const Optimum* optimum,
                       Perturbation* change) noexcept nogil:
    cdef int k
    for k in range(wiring.problem.own_terms):
        change.log_coefficient[k] = slope[wiring.coefficients + k] / optimum.coefficient[k]
        if change.shape != NULL:
            change.shape[k] = slope[wiring.shapes + k]
    for k in range(wiring.problem.rows.variables if wiring.lower != NULL else 0):
        change.log_lower[k] = change.log_upper[k] = 0.0
        if wiring.lower[k] != NO_SLOT and optimum.lower[k] > 0.0:
            change.log_lower[k] = slope[wiring.lower[k]] / optimum.lower[k]
        if wiring.upper[k] != NO_SLOT:
            change.log_upper[k] = slope[wiring.upper[k]] / optimum.upper[k]
