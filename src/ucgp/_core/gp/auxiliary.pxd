from ucgp._core.base.memory cimport Arena
from ucgp._core.gp.rows cimport Rows


cdef Rows* relaxed_rows(Arena* arena, const Rows* rows, int* relaxed_row) except NULL nogil
cdef Rows* boxed_rows(Arena* arena, const Rows* rows, const unsigned char* zero_allowed, double side,
                      const double* scale) except NULL nogil
cdef Rows* face_rows(Arena* arena, const Rows* rows, const unsigned char* pinned, const double* y,
                     int* face_row) except NULL nogil
cdef bint is_any_curved(const Rows* rows, const unsigned char* chosen) noexcept nogil
