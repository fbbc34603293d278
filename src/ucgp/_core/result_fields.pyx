"""The attributes of a Result. Setting them in Python would cost a tenth of a small solve."""


cdef class ResultFields:
    """ResultFields(program, coefficients, fields, lower=None, upper=None)\n--\n
    Takes what `Session.solve` returns, after the program. `inspect` reads the signature above.
    """

    cdef public object objective, x, term_weights, multipliers, gap, violation, bound
    cdef readonly object _program, _coefficients, _lower, _upper
    cdef readonly object _code, _method, _tree, _work, _bound_multipliers, _essential_terms

    def __init__(self, program, coefficients, tuple fields not None, lower=None, upper=None):
        self._program, self._coefficients, self._lower, self._upper = program, coefficients, lower, upper
        (
            self._code, self.objective, self.x, self.term_weights, self.multipliers, self.gap, self.violation,
            self.bound, self._method, self._tree, self._work, self._bound_multipliers, self._essential_terms,
        ) = fields

    def __reduce__(self):
        fields = (
            self._code, self.objective, self.x, self.term_weights, self.multipliers, self.gap, self.violation,
            self.bound, self._method, self._tree, self._work, self._bound_multipliers, self._essential_terms,
        )
        return type(self), (self._program, self._coefficients, fields, self._lower, self._upper)
