"""A problem whose coefficients make it geometric: its rows for the engine, and the engine's answer for it."""

from libc.math cimport INFINITY, exp, expm1, fabs, isfinite, log
from libc.string cimport memchr

from ucgp._core.base.memory cimport clear, copy, doubles, ints, reuse
from ucgp._core.base.simd cimport dot, exp_each, log_each
from ucgp._core.effort cimport AUTO, FAILED, INFEASIBLE, KELLEY, LIMIT, OPTIMAL
from ucgp._core.gp.termination cimport solve_geometric
from ucgp._core.gp.engine cimport new_engine, restart_engine, seed_engine
from ucgp._core.gp.point cimport LARGEST_LOG, is_within
from ucgp._core.gp.presolve cimport load_coefficients
from ucgp._core.gp.rows cimport end_row, end_term, entry_count, push_entries, start_rows
from ucgp._core.outcome cimport dual_bound, end_without_duals, end_without_point, snap_to_bounds

cdef double CLEARLY_INFEASIBLE = 1e-6  # by an earlier proof; a closer point gets a solve of its own
cdef double LINEAR_LOG = 1e-9  # under this, expm1 changes nothing that matters


cdef int solve_as_geometric(Geometric* self, const double* coefficient, bint in_batch,
                            Outcome* outcome) except -1 nogil:
    cdef Engine* engine = self.engine
    cdef int method = self.settings.method if self.settings.method <= KELLEY else AUTO
    self.engine = NULL  # after an exception, the next point starts afresh
    if engine == NULL or not reload_engine(self, engine, coefficient):
        engine = build_engine(self, coefficient)
        if self.starts_from_outcome:
            seed_from_outcome(self, engine, outcome)
    self.restarts = self.starts_from_outcome = False
    if in_batch and is_known_infeasible(self):
        end_without_point(self.problem, outcome, INFEASIBLE)
    else:
        read_outcome(self, engine, solve_geometric(engine, method), outcome)
        if in_batch and outcome.status == INFEASIBLE:
            keep_proof(self, engine)
    self.engine = engine
    return outcome.status


cdef inline bint reload_engine(Geometric* self, Engine* engine, const double* coefficient) except -1 nogil:
    """False if its presolve does not hold for these coefficients and the problem's bounds."""
    cdef const Rows* whole = &self.problem.rows
    cdef int bounds = whole.terms - self.problem.own_terms
    take_logs(self, coefficient)
    if bounds > 0:
        copy(bounds, whole.log_coefficient + whole.terms - bounds,
             self.rows.log_coefficient + self.rows.terms - bounds)
    if not self.restarts:
        return load_coefficients(&engine.plan)
    self.proof_offset = -INFINITY
    return restart_engine(engine, self.settings.tolerance)


cdef int seed_from_outcome(const Geometric* self, Engine* engine, const Outcome* outcome) except -1 nogil:
    cdef const Rows* rows = &self.problem.rows
    cdef double* multiplier = doubles(self.scratch, rows.count)
    cdef int row, k, j
    copy(self.problem.own_rows, outcome.multipliers, multiplier)
    for row in range(self.problem.own_rows, rows.count):
        k = rows.term_start[rows.row_start[row]]
        j = rows.column[k]
        multiplier[row] = rows.power[k] * (outcome.upper_multipliers[j] - outcome.lower_multipliers[j])
    seed_engine(engine, outcome.x, multiplier)
    return 0


cdef Engine* build_engine(Geometric* self, const double* coefficient) except NULL nogil:
    cdef const Rows* whole = &self.problem.rows
    cdef bint complete = memchr(self.sign, 0, self.problem.own_terms) == NULL
    cdef int row
    reuse(self.arena)
    self.proof = NULL
    for row in range(whole.curved):
        complete &= whole.row_start[row + 1] > whole.row_start[row]
    if complete:
        self.rows, self.present = whole[0], NULL
        self.rows.log_coefficient = doubles(self.arena, whole.terms)
        copy(whole.terms, whole.log_coefficient, self.rows.log_coefficient)
    else:
        leave_out_absent_terms(self)
    if not complete or coefficient != self.problem.coefficient:
        take_logs(self, coefficient)
    cdef Engine* engine = new_engine(self.arena, self.scratch, &self.rows,
                                     self.problem.zero_allowed, self.settings.tolerance, self.effort)
    load_coefficients(&engine.plan)
    return engine


cdef int leave_out_absent_terms(Geometric* self) except -1 nogil:
    """A row left empty gets a constant under 1: an inequality then holds, and an equality cannot."""
    cdef const Rows* whole = &self.problem.rows
    cdef Rows* rows = &self.rows
    cdef int row, term
    start_rows(rows, self.arena, whole.variables, whole.count, <long long>whole.terms + whole.count,
               entry_count(whole))
    self.present = ints(self.arena, <Py_ssize_t>whole.terms + whole.count)
    for row in range(whole.count):
        for term in range(whole.row_start[row], whole.row_start[row + 1]):
            if term >= self.problem.own_terms or self.sign[term] != 0:
                self.present[rows.terms] = term
                push_entries(rows, whole, term, 1.0)
                end_term(rows, whole.log_coefficient[term])
        if rows.terms == rows.row_start[row]:
            self.present[rows.terms] = -1
            end_term(rows, -1.0)
        end_row(rows, whole.equality[row])
    return 0


cdef inline void take_logs(Geometric* self, const double* coefficient) noexcept nogil:
    cdef int term
    if self.present == NULL:
        log_each(self.problem.own_terms, coefficient, self.rows.log_coefficient)
        return
    for term in range(self.rows.terms):
        if 0 <= self.present[term] < self.problem.own_terms:
            self.rows.log_coefficient[term] = log(coefficient[self.present[term]])


cdef int keep_proof(Geometric* self, const Engine* engine) except -1 nogil:
    """The weights depend only on the exponents, so they may prove later points infeasible too."""
    cdef const Rows* rows = &self.rows
    cdef double weight
    cdef int row, term
    if self.proof == NULL:
        self.proof = doubles(self.arena, rows.terms)
    copy(rows.terms, engine.weight, self.proof)
    self.proof_offset = 0.0
    for row in range(1, rows.curved):
        for term in range(rows.row_start[row], rows.row_start[row + 1]):
            weight = engine.weight[term]
            if weight > 0.0:
                self.proof_offset -= weight * log(weight / engine.answer.multiplier[row])
    return 0


cdef inline bint is_known_infeasible(const Geometric* self) noexcept nogil:
    return self.proof != NULL and (
        dot(self.rows.terms, self.proof, self.rows.log_coefficient) + self.proof_offset
        > CLEARLY_INFEASIBLE
    )


cdef void read_outcome(Geometric* self, const Engine* engine, int status, Outcome* outcome) noexcept nogil:
    cdef bint is_zero = engine.objective_vanishes or (self.present != NULL and self.present[0] < 0)
    if status == INFEASIBLE:
        end_without_point(self.problem, outcome, status)
    else:
        exp_each(self.rows.variables, engine.answer.y, outcome.x)
        outcome.status, outcome.gap = status, engine.answer.gap
        outcome.objective = 0.0 if is_zero and status < LIMIT else exp(engine.answer.value[0])
        if status == OPTIMAL and not fits_in_doubles(self, engine, is_zero):
            outcome.status = FAILED
        outcome.bound = 0.0
        if outcome.status != FAILED and not is_zero and is_dual_feasible(engine, outcome.objective):
            outcome.bound = dual_bound(outcome.objective, outcome.gap, engine.answer.residual)
        if self.rows.count > self.problem.own_rows:
            snap_to_bounds(self.rows.variables, self.problem.lower, self.problem.upper, outcome.x)
    outcome.method = engine.method
    outcome.violation = engine.answer.violation
    if outcome.violation > LINEAR_LOG:
        outcome.violation = expm1(outcome.violation)


cdef inline bint is_dual_feasible(const Engine* engine, double objective) noexcept nogil:
    return engine.answer.residual <= engine.tolerance and isfinite(objective + engine.answer.gap)


cdef inline bint fits_in_doubles(const Geometric* self, const Engine* engine, bint is_zero) noexcept nogil:
    """The check was made on the logarithms; it holds for x only if no variable overflows."""
    return is_within(&self.rows, &engine.answer, self.problem.zero_allowed, LARGEST_LOG) and (
        is_zero or fabs(engine.answer.value[0]) <= LARGEST_LOG
    )


cdef void write_geometric_duals(const Geometric* self, Outcome* outcome) noexcept nogil:
    cdef const Problem* problem = self.problem
    cdef const Engine* engine = self.engine
    cdef int term, row, k
    if outcome.status == INFEASIBLE and not isfinite(outcome.violation):  # an earlier point's proof served
        end_without_duals(problem, outcome)
        return
    copy(problem.own_rows, engine.answer.multiplier, outcome.multipliers)
    if self.present == NULL:
        copy(problem.own_terms, engine.weight, outcome.term_weights)
    else:
        clear(problem.own_terms, outcome.term_weights)
        for term in range(self.rows.terms):
            if 0 <= self.present[term] < problem.own_terms:
                outcome.term_weights[self.present[term]] = engine.weight[term]
    clear(problem.rows.variables, outcome.lower_multipliers)
    clear(problem.rows.variables, outcome.upper_multipliers)
    for row in range(problem.own_rows, problem.rows.count):
        k = problem.rows.term_start[problem.rows.row_start[row]]
        if problem.rows.power[k] * engine.answer.multiplier[row] > 0.0:
            outcome.upper_multipliers[problem.rows.column[k]] = fabs(engine.answer.multiplier[row])
        elif engine.answer.multiplier[row] != 0.0:
            outcome.lower_multipliers[problem.rows.column[k]] = fabs(engine.answer.multiplier[row])


cdef int list_essential_terms(const Geometric* self, int* terms) noexcept nogil:
    """The terms that must vanish to reach the infimum, at most one for each own term, and their count."""
    cdef int count = 0, term, source
    for term in range(self.rows.terms if self.engine != NULL else 0):
        source = term if self.present == NULL else self.present[term]
        if self.engine.plan.vanishing.essential[term] and 0 <= source < self.problem.own_terms:
            terms[count] = source
            count += 1
    return count
