from ucgp._core.gp.engine cimport Engine


# Returns a Status, with the point in engine.answer. After INFEASIBLE, the weights and multipliers
# are the proof, and answer.violation is the log of the least factor that loosens every row enough.
# The caller has loaded the coefficients (presolve.load_coefficients).
cdef int solve_geometric(Engine* engine, int method) except -1 nogil
