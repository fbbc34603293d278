"""What one call asks of a compiled model."""

cimport cython

from ucgp._core.algebra.segments cimport empty, flags_in, flat, flat_of_length, floats_in, length
from ucgp._core.base.memory cimport checked_count
from ucgp._core.outcome cimport tree_settings

cnp.import_array()

CONCERNS = {
    "unfit": UNFIT, "inexact": INEXACT, "no_gain": NO_GAIN, "vanishing": VANISHING,
    "assumption_broken": ASSUMPTION_BROKEN, "zeros": ZEROS, "unverified": UNVERIFIED,
    "unproved": UNPROVED, "descended": DESCENDED,
}
ROWS = {"objective": OBJECTIVE, "hint": HINT, "first_variable": FIRST_VARIABLE}


@cython.final
cdef class Task:
    """`settings` are a solver's method, tolerance, time limit, steps, starts, seed, and any TreeOptions."""

    def __cinit__(self, Pipeline pipeline not None, dict given not None, Py_ssize_t count,
                  tuple settings not None, x0=None, slopes=None, derivatives=None, seed=None):
        cdef Job* job = &self.job
        cdef const Wiring* wiring = &pipeline.wiring
        self.pipeline, self.points, self.arrays = pipeline, Points(pipeline.tape, given, count), []
        job.wiring, job.inputs = wiring, &self.points.inputs
        job.settings = Settings(settings[0], settings[1], settings[2], settings[3], NULL,
                                settings[4], settings[5],
                                tree_settings(settings[6] if len(settings) > 6 else None))
        job.is_searched = len(settings) > 6
        if x0 is not None and len(x0) == 1:
            job.settings.x0 = numbers(self, x0, wiring.problem.rows.variables)
        elif x0 is not None:
            job.starts = numbers(self, x0, count * wiring.problem.rows.variables)
        if slopes is not None:
            job.slope_count, job.slope_slot = len(slopes), slots(self, slopes)
        if derivatives is not None:
            job.derivative_count, job.derivative_slot = len(derivatives), slots(self, derivatives)
        if seed is not None:
            job.seed = numbers(self, seed, count * wiring.variables)
        job.first_objective = FIRST_VARIABLE + wiring.variables
        job.first_slope = job.first_objective + wiring.objective_count
        job.first_derivative = job.first_slope + job.slope_count
        job.rows = checked_count(job.first_derivative + <long long>wiring.variables * job.derivative_count)
        cdef cnp.npy_intp[2] shape = [job.rows, count]
        self.codes, self.concerns = empty(count, cnp.NPY_UINT8), empty(count, cnp.NPY_UINT16)
        self.table = cnp.PyArray_EMPTY(2, shape, cnp.NPY_DOUBLE, 0)
        job.status, job.table = flags_in(self.codes), floats_in(self.table)
        job.concerns = <unsigned short*>self.concerns.data

    def recall(self, int status, double objective, x, term_weights, bound_multipliers):
        """Takes the program's answer at the only point as known, so that it is not solved again."""
        cdef const Wiring* wiring = self.job.wiring
        if self.job.inputs.count != 1:
            raise ValueError("only a single point's answer can be recalled")
        self.known_status, self.known_objective = status, objective
        self.known.status, self.known.objective = &self.known_status, &self.known_objective
        self.known.x = numbers(self, x, wiring.problem.rows.variables)
        self.known.term_weights = numbers(self, term_weights, wiring.problem.own_terms)
        self.known.bound_multipliers = numbers(self, bound_multipliers, wiring.problem.rows.variables)
        self.job.known = &self.known


cdef double* numbers(Task task, given, Py_ssize_t count) except? NULL:
    task.arrays.append(flat_of_length(given.ravel(), cnp.NPY_DOUBLE, count))
    return floats_in(task.arrays[len(task.arrays) - 1])


cdef int* slots(Task task, given) except? NULL:
    cdef cnp.ndarray array = flat(given, cnp.NPY_INT32)
    cdef Py_ssize_t k
    for k in range(length(array)):
        if not 0 <= (<int*>array.data)[k] < task.job.inputs.code.slots:
            raise IndexError(f"the tape has no slot {(<int*>array.data)[k]}")
    task.arrays.append(array)
    return <int*>array.data
