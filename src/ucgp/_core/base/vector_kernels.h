/* exp and log of an array, for vectors.h and both_widths.h. */

/* The last block overlaps the one before it, so that no element is left to a scalar loop. */
#define UCGP_ELEMENTWISE(name, function)                                                  \
    UCGP_INLINE void NAMED(name##_body)(int count, const double *source, double *target) { \
        double last[UCGP_BLOCK];                                                          \
        if (count < UCGP_BLOCK) {                                                         \
            for (int i = 0; i < count; i++) target[i] = function(source[i]);              \
            return;                                                                       \
        }                                                                                 \
        const double *end = source + count - UCGP_BLOCK;                                  \
        EACH(UCGP_BLOCK) AT(last) = NAMED(function)(AT(end));                             \
        int whole = (count - 1) & -UCGP_BLOCK;                                            \
        EACH(whole) AT(target) = NAMED(function)(AT(source));                             \
        memcpy(target + count - UCGP_BLOCK, last, sizeof last);                           \
    }

UCGP_ELEMENTWISE(ucgp_exp_each, ucgp_exp)
UCGP_ELEMENTWISE(ucgp_log_each, ucgp_log)
#undef UCGP_ELEMENTWISE
