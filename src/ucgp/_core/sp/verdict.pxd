from ucgp._core.outcome cimport Outcome
from ucgp._core.sp.candidates cimport Findings


# Checks how a local solve ended, keeps its point if that is worth keeping, and returns its final status.
cdef int consider(Findings* findings, int status) except -1 nogil
# After the last descent, whose status this is: writes the search's point, and returns the search's status.
cdef int conclude(Findings* findings, int status, Outcome* outcome) except -1 nogil
