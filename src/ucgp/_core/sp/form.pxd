from ucgp._core.base.memory cimport Arena
from ucgp._core.functions.kind cimport FunctionState, Ratio, RowKind
from ucgp._core.gp.rows cimport Rows
from ucgp._core.table cimport Problem


cdef enum TermSource:  # of a term that is not one of the problem's
    CONSTANT = -1
    STAND_IN = -2

cdef enum Zero:
    NEVER
    FREELY
    WITH_OTHERS  # a divisor, but only of variables that may freely be 0: then 0 / 0 counts as 0

# Row i is f_i(y) = log P_i - log Q_i, where P_i sums its terms of sign 1 and Q_i those of sign -1.
# A constraint of one term is affine: f_i is its sign times its log. Row 0 has no constant term.
cdef struct Ratios:
    Rows rows
    signed char* sign
    FunctionState** function  # for each row, or NULL there
    int* function_rows
    int function_count

# A problem in that form, with its rows in their order. It holds for one pattern of signs.
cdef struct FullProgram:
    const Problem* problem
    Ratios form
    int* source  # for each term, the problem's term or a TermSource
    double* constant  # each row's constant terms, less its right-hand side
    unsigned char* may_be_zero  # a Zero for each variable
    unsigned char* forced  # variables that some row holds at exactly 0
    int false_row  # one that no point satisfies, or 0


cdef int build_whole(FullProgram* whole, Arena* arena, const Problem* problem, const double* coefficient,
                     const double* shape) except -1 nogil
cdef bint load_whole(FullProgram* whole, const double* coefficient, const double* shape) noexcept nogil
cdef int start_form(Ratios* form, Arena* arena, int variables, long long count, long long terms,
                    long long entries) except -1 nogil
cdef void close_row(Ratios* form, bint equality, FunctionState* function) noexcept nogil
cdef const RowKind* read_ratio(const Ratios* form, int row, Ratio* ratio) noexcept nogil
cdef bint has_negative_objective_terms(const FullProgram* whole) noexcept nogil
# In the logs of the variables, as far as the kinds of its rows can tell.
cdef bint is_convex(const FullProgram* whole) noexcept nogil
cdef bint is_constant_term(const Problem* problem, const double* shape, int row, int term) noexcept nogil
