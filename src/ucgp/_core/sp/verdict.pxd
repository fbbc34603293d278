from ucgp._core.outcome cimport Outcome
from ucgp._core.sp.candidates cimport Findings


# Checks how a local solve ended, keeps its point if that is worth keeping, and returns its final status.
cdef int consider(Findings* findings, int status) except -1 nogil
# If the local solve's point is feasible beyond doubt, the search may return no minimum above it.
cdef void insist_on_point(Findings* findings) noexcept nogil
# Whether the best minimum is as low as every point that was insisted on.
cdef bint has_answer(const Findings* findings) noexcept nogil
# After the last descent, whose status this is: writes the search's point, and returns the search's status.
cdef int conclude(Findings* findings, int status, Outcome* outcome) except -1 nogil
