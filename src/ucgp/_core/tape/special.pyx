"""SciPy's quantile functions, fetched on first need so that importing ucgp does not import SciPy."""

from cpython.pycapsule cimport PyCapsule_GetName, PyCapsule_GetPointer

# The last argument is Cython's own, for functions that Python can call too.
ctypedef double (*Unary)(double, int) noexcept nogil
ctypedef double (*Binary)(double, double, int) noexcept nogil

cdef Unary ndtri = NULL
cdef Binary gammaincinv = NULL
cdef Binary gammainccinv = NULL


cdef void* fetch(str name, bytes arguments) except NULL:
    from scipy.special import cython_special

    capsule = cython_special.__pyx_capi__[name]
    cdef bytes signature = PyCapsule_GetName(capsule)
    if not signature.startswith(b"double (" + arguments + b", int "):
        raise ImportError(f"ucgp cannot call this SciPy's {name}, with the signature {signature.decode()}")
    return PyCapsule_GetPointer(capsule, signature)


cdef int load_special() except -1:
    global ndtri, gammaincinv, gammainccinv
    if ndtri == NULL:
        gammaincinv = <Binary>fetch("gammaincinv", b"double, double")
        gammainccinv = <Binary>fetch("gammainccinv", b"double, double")
        ndtri = <Unary>fetch("ndtri", b"double")
    return 0


cdef double normal_score(double belief, double doubt) noexcept nogil:
    return ndtri(belief, 0) if belief < 0.5 else -ndtri(doubt, 0)


cdef double standard_gamma_quantile(double shape, double belief, double doubt) noexcept nogil:
    return gammaincinv(shape, belief, 0) if belief < 0.5 else gammainccinv(shape, doubt, 0)
