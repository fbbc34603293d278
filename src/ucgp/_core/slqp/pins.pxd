from ucgp._core.slqp.row_list cimport RowList
from ucgp._core.slqp.state cimport Descent


# After a descent that ended OPTIMAL: appends the normals of the planes that hold all equally good points
# nearby. They are the directions in which the Lagrangian curves up along the priced rows.
cdef int find_normals(Descent* d, RowList* normals) except -1 nogil
