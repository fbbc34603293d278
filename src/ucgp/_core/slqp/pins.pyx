"""The directions in which a minimum is strict, from the eigenvectors of its reduced Hessian."""

from cpython.pycapsule cimport PyCapsule_GetName, PyCapsule_GetPointer
from libc.math cimport fabs, sqrt

from ucgp._core.base.memory cimport checked_count, clear, doubles, flags, ints, reuse, zero_doubles
from ucgp._core.base.simd cimport add_scaled, dot
from ucgp._core.lp.elimination cimport Vectors, push, reserve
from ucgp._core.lp.square cimport Entries
from ucgp._core.slqp.newton cimport scaled_hessian
from ucgp._core.slqp.region cimport Region, scaled_dual
from ucgp._core.slqp.row_list cimport end_row

ctypedef void (*Syev)(const char*, const char*, int*, double*, int*, double*, double*, int*,
                      int*) noexcept nogil

cdef double CURVED = 1e-7  # a smaller curvature or price, beside an aim near 1, is taken as none
cdef double DEPENDENT = 1e-9  # what is left of a priced row beside the others, if it adds nothing
cdef double NEGLIGIBLE = 1e-14  # an entry of a unit normal
cdef Syev syev = NULL

cdef struct Basis:  # orthonormal vectors, one after another
    int count
    Py_ssize_t size
    double* vectors


cdef int load_lapack() except -1 nogil:
    global syev
    with gil:
        from scipy.linalg import cython_lapack

        capsule = cython_lapack.__pyx_capi__["dsyev"]
        if not (<bytes>PyCapsule_GetName(capsule)).startswith(b"void (char *, char *, int *,"):
            raise ImportError("ucgp needs a SciPy whose LAPACK has 32-bit indices")
        syev = <Syev>PyCapsule_GetPointer(capsule, PyCapsule_GetName(capsule))
    return 0


cdef void project_out(const Basis* basis, double* vector) noexcept nogil:
    cdef const double* own
    cdef double share
    cdef Py_ssize_t k
    for k in range(basis.count):
        own = basis.vectors + k * basis.size
        share = dot(basis.size, own, vector)
        if share != 0.0:
            add_scaled(basis.size, -share, own, vector)


cdef inline double* next_vector(Basis* basis) noexcept nogil:
    cdef double* vector = basis.vectors + basis.count * basis.size
    clear(basis.size, vector)
    return vector


cdef void extend_basis(Basis* basis, double least) noexcept nogil:
    """Takes in the next vector, if more than `least` is left of it. Two passes keep it orthogonal."""
    cdef double* vector = basis.vectors + basis.count * basis.size
    cdef Py_ssize_t j
    project_out(basis, vector)
    project_out(basis, vector)
    cdef double length = sqrt(dot(basis.size, vector, vector))
    if length > least:
        for j in range(basis.size):
            vector[j] /= length
        basis.count += 1


cdef int span_priced_rows(Descent* d, const int* place, double least, Basis* priced) except -1 nogil:
    cdef const Region* region = d.region
    cdef const Vectors* entries = &region.scaled.entries
    cdef double* vector
    cdef int i, k
    priced.count = 0
    priced.vectors = doubles(d.scratch, (min(priced.size, region.scaled.count) + 1) * priced.size)
    for i in range(region.scaled.count):
        if fabs(scaled_dual(region,
                            region.size + i)) > least or region.scaled.lower[i] == region.scaled.upper[i]:
            vector = next_vector(priced)
            for k in range(entries.start[i], entries.start[i + 1]):
                if place[entries.index[k]] >= 0:
                    vector[place[entries.index[k]]] = entries.value[k]
            extend_basis(priced, DEPENDENT)
    return 0


cdef double* reduced_hessian(Descent* d, const Entries* hessian, const int* place,
                             const Basis* priced) except NULL nogil:
    """With the priced rows projected out on both sides."""
    cdef Py_ssize_t a, b, size = priced.size
    cdef double* matrix = zero_doubles(d.scratch, size * size)
    for a in range(hessian.count):
        matrix[place[hessian.row[a]] * size + place[hessian.column[a]]] += hessian.value[a]
    for _ in range(2):
        for a in range(size):
            project_out(priced, matrix + a * size)
        for a in range(size):
            for b in range(a):
                matrix[a * size + b], matrix[b * size + a] = matrix[b * size + a], matrix[a * size + b]
    return matrix


cdef int span_curved_directions(Descent* d, const Entries* hessian, const int* place, const Basis* priced,
                                double least, Basis* normals) except -1 nogil:
    cdef int a, k, failure, size = priced.size, room = checked_count(64LL * size)
    cdef double* ways = reduced_hessian(d, hessian, place, priced)
    cdef double* bends = doubles(d.scratch, size)
    cdef double* work = doubles(d.scratch, room)
    cdef double* normal
    cdef double* way
    normals.count, normals.size, normals.vectors = 0, size, doubles(d.scratch, priced.size * size)
    if syev == NULL:
        load_lapack()
    syev("V", "L", &size, ways, &size, bends, work, &room, &failure)
    for a in range(0 if failure else size):
        if bends[a] > least * max(1.0, bends[size - 1]):
            normal, way = next_vector(normals), ways + a * priced.size
            for k in range(hessian.count):
                normal[place[hessian.row[k]]] += hessian.value[k] * way[place[hessian.column[k]]]
            extend_basis(normals, 0.0)
    return 0


cdef int find_normals(Descent* d, RowList* normals) except -1 nogil:
    cdef const Region* region = d.region
    cdef double entry, least = CURVED / region.cost_unit
    cdef int j, k
    cdef Basis priced, found
    cdef Entries hessian
    reuse(d.scratch)
    cdef unsigned char* free = flags(d.scratch, region.size)
    cdef int* place = ints(d.scratch, region.size)
    priced.size = 0
    for j in range(region.size):
        free[j] = region.lower[j] < region.upper[j] and fabs(scaled_dual(region, j)) <= least
        place[j] = priced.size if free[j] else -1
        priced.size += free[j]
    scaled_hessian(d, free, &hessian)
    if hessian.count == 0:
        return 0
    span_priced_rows(d, place, least, &priced)
    span_curved_directions(d, &hessian, place, &priced, least, &found)
    for k in range(found.count):
        reserve(d.arena, &normals.entries, found.size)
        for j in range(d.rows.graph.variables):
            entry = found.vectors[k * found.size + place[j]] if free[j] else 0.0
            if fabs(entry) > NEGLIGIBLE:
                push(&normals.entries, j, entry / region.unit[j])
        end_row(d.arena, normals, 0.0, 0.0, -1)
    return 0
