/* Builds a kernel once for each instruction set; `simd.path` chooses among them at run time. */
#ifndef UCGP_DISPATCH_H
#define UCGP_DISPATCH_H

#define UCGP_INLINE static inline __attribute__((always_inline))

#if defined(__x86_64__)
#define UCGP_AVX2 __attribute__((target("avx2,fma")))
#if defined(__clang__)
#define UCGP_AVX512 __attribute__((target("avx512f,avx512dq,avx512vl,avx2,fma"), min_vector_width(512)))
#else
#define UCGP_AVX512 __attribute__((target("avx512f,avx512dq,avx512vl,avx2,fma,prefer-vector-width=512")))
#endif
static inline int ucgp_best_path(void) {
    if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return 0;
    return __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
                   __builtin_cpu_supports("avx512vl") ? 2 : 1;
}
#else
#define UCGP_AVX2
#define UCGP_AVX512
static inline int ucgp_best_path(void) { return 0; }
#endif

/* From `UCGP_INLINE type name_body(parameters)`, the table `name[path]` of its three builds. */
#define UCGP_KERNEL(type, name, parameters, arguments) \
    UCGP_BUILDS(type, name, name##_body, parameters, arguments)
#define UCGP_BUILDS(type, name, portable_body, parameters, arguments)                  \
    static type name##_portable parameters { return portable_body arguments; }         \
    static UCGP_AVX2 type name##_avx2 parameters { return name##_body arguments; }     \
    static UCGP_AVX512 type name##_avx512 parameters { return name##_body arguments; } \
    static __attribute__((unused)) type(*const name[3]) parameters = {                 \
        name##_portable, name##_avx2, name##_avx512};

#endif
