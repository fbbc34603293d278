"""SciPy's matrix product, fetched on first need so that importing ucgp does not import SciPy."""

from cpython.pycapsule cimport PyCapsule_GetName, PyCapsule_GetPointer

ctypedef void (*Gemm)(const char*, const char*, int*, int*, int*, double*, const double*, int*,
                      const double*, int*, double*, double*, int*) noexcept nogil

cdef Gemm gemm = NULL
cdef bint sought = False


cdef int seek_gemm() except -1:
    global gemm, sought
    from scipy.linalg import cython_blas

    capsule = cython_blas.__pyx_capi__["dgemm"]
    cdef bytes signature = PyCapsule_GetName(capsule)
    if signature.startswith(b"void (char *, char *, int *,"):  # not a build with 64-bit indices
        gemm = <Gemm>PyCapsule_GetPointer(capsule, PyCapsule_GetName(capsule))
    sought = True
    return 0


cdef bint load_blas() except -1 nogil:
    if not sought:
        with gil:
            seek_gemm()
    return gemm != NULL


cdef bint has_blas() noexcept nogil:
    return gemm != NULL


cdef void multiply(int rows, int columns, int depth, const double* left, int left_stride,
                   const double* right, int right_stride, double kept, double* target,
                   int target_stride) noexcept nogil:
    cdef double minus_one = -1
    gemm("N", "T", &rows, &columns, &depth, &minus_one, left, &left_stride, right, &right_stride, &kept,
         target, &target_stride)
