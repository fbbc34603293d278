/* Calls a ucgp solver from C, C++, or anything else that calls C. There is no library to link.
 *
 * Python makes the solver and hands over `solver.native().handle`, the address of a ucgp_solver. The handle is
 * valid while that Solver lives. A call needs no GIL, and calls on one handle take turns.
 *
 * Code that is compiled against this header keeps working with later releases of ucgp: they only append
 * members to ucgp_solver, and raise its `version`. */
#ifndef UCGP_H
#define UCGP_H

#define UCGP_API_VERSION 1

#ifdef __cplusplus
extern "C" {
#endif

/* What a solve returns. The first three come with a solution. */
enum ucgp_status {
    UCGP_ERROR = -1, /* out of memory, a NULL handle, or a log that failed; nothing is written */
    UCGP_OPTIMAL = 0,
    UCGP_UNATTAINED = 1,
    UCGP_LOCALLY_OPTIMAL = 2,
    UCGP_INFEASIBLE = 3,
    UCGP_UNBOUNDED = 4,
    UCGP_LOCALLY_INFEASIBLE = 5,
    UCGP_LIMIT = 6,
    UCGP_FAILED = 7,
    UCGP_INVALID = 8 /* a coefficient that is not finite, or a bound that no program can have */
};

typedef struct ucgp_solver ucgp_solver;

struct ucgp_solver {
    int version; /* of the installed ucgp; it has all of this header if that is at least UCGP_API_VERSION */
    int n_terms, n_variables, n_rows;
    void *internal;

    /* Solves for n_terms coefficients, warm from the last answer. Writes the objective and n_variables values
     * of x. NULL stands for the program's own coefficients, or for an output that is not wanted. */
    int (*solve)(ucgp_solver *solver, const double *coefficients, double *objective, double *x);

    /* Also takes n_variables lower and upper bounds, for this call only, and writes n_terms dual weights.
     * NULL stands for the program's own bounds. */
    int (*solve_full)(ucgp_solver *solver, const double *coefficients, const double *lower,
                      const double *upper, double *objective, double *x, double *term_weights);
};

#ifdef __cplusplus
}
#endif

#endif
