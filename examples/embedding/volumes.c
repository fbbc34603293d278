/* The cheapest box for each of many volumes, from C.

   cc -O2 -shared -fPIC -I"$(python -c 'import ucgp; print(ucgp.get_include())')" volumes.c -o volumes.so

   `solver` is the handle of: minimise 8xz + 11yz + 9xy under volume / xyz <= 1. */
#include <math.h>
#include <stddef.h>

#include <ucgp.h>

/* Writes each cost, and the share of it that goes into the bottom. Returns how many volumes were solved. */
int cheapest_boxes(ucgp_solver *solver, int count, const double *volumes, double tallest, double *costs,
                   double *shares) {
    if (solver->version < UCGP_API_VERSION || solver->n_terms != 4 || solver->n_variables != 3) return 0;
    double coefficients[4] = {8, 11, 9, 0}, upper[3] = {INFINITY, INFINITY, tallest}, weights[4];
    for (int i = 0; i < count; i++) {
        coefficients[3] = volumes[i];
        if (solver->solve_full(solver, coefficients, NULL, upper, costs + i, NULL, weights) != UCGP_OPTIMAL)
            return i;
        shares[i] = weights[2];
    }
    return count;
}
