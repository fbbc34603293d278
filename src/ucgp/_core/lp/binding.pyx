"""The simplex method for Python: checks and scales what goes in, and copies what comes out."""

cimport numpy as cnp
from libc.math cimport INFINITY, NAN, fabs

from ucgp._core.base.clock cimport Clock, start_clock
from ucgp._core.base.memory cimport Arena, checked_count, doubles, filled_ints, ints, regrow, release
from ucgp._core.lp.scaling cimport rescale, row_unit
from ucgp._core.lp.simplex cimport add_row, drop_rows, new_simplex, set_bounds, set_cost, solve_lp
from ucgp._core.lp.state cimport (
    AT_UPPER, BASIC, FIXED, FREE, LP_INFEASIBLE, LP_LIMIT, LP_OPTIMAL, LP_UNBOUNDED, Simplex, Storage,
    variable_count,
)

from ucgp.errors import ModelError

cnp.import_array()

cdef double NO_LIMIT = 1e20
cdef double LARGEST = 1e100

# Numbers given one for each item, one for all of them, or not at all.
cdef struct Numbers:
    const double* values  # NULL if not given
    Py_ssize_t stride


cdef cnp.ndarray as_array(given, int kind, str name):
    try:
        return cnp.PyArray_FROMANY(given, kind, 0, 0, cnp.NPY_ARRAY_IN_ARRAY)
    except (TypeError, ValueError, OverflowError) as error:
        raise ModelError(f"{name} must be an array of real numbers: {error}") from None


cdef inline double* data(cnp.ndarray array) noexcept:
    return <double*>cnp.PyArray_DATA(array)


cdef inline cnp.ndarray new_array(cnp.npy_intp count, int kind):
    return cnp.PyArray_EMPTY(1, &count, kind, 0)


cdef object read_numbers(given, Py_ssize_t count, str name, Numbers* numbers):
    """Points `numbers` into an array, which it returns for the caller to keep alive."""
    numbers.values, numbers.stride = NULL, 0
    if given is None:
        return None
    cdef cnp.ndarray array = as_array(given, cnp.NPY_DOUBLE, name)
    if array.ndim > 1 or (array.ndim == 1 and array.shape[0] != count):
        raise ModelError(f"{name} has shape {(<object>array).shape}; expected one number or {count}")
    numbers.values, numbers.stride = data(array), array.ndim
    return array


cdef inline double number(Numbers numbers, Py_ssize_t k, double otherwise) noexcept:
    return otherwise if numbers.values == NULL else numbers.values[k * numbers.stride]


cdef int check_limits(double lower, double upper, str kind, Py_ssize_t index) except -1:
    if lower <= upper and lower <= LARGEST and upper >= -LARGEST:
        return 0
    raise ModelError(f"{kind} {index} has limits {lower} and {upper}, with no usable number between")


cdef inline double scaled_lower(double lower, double unit) noexcept:
    return -INFINITY if lower <= -NO_LIMIT else lower / unit


cdef inline double scaled_upper(double upper, double unit) noexcept:
    return INFINITY if upper >= NO_LIMIT else upper / unit


cdef int check_size(double value, str kind, Py_ssize_t index) except -1:
    if fabs(value) <= LARGEST:
        return 0
    raise ModelError(f"{kind} {index} holds {value}; it must be a number of size at most {LARGEST}")


cdef class Engine:
    """One LP and its basis. `which` is None for all, or an array of indices that the caller has checked."""

    cdef Arena arena
    cdef Simplex* lp
    cdef double* unit  # see scaling.pyx
    cdef int unit_room
    cdef int scaled_rows  # how many rows there were when the columns were last balanced
    cdef int* row_columns  # a row on its way in
    cdef double* row_values
    cdef int* row_position  # of each column in that row, or -1
    cdef bint solving

    def __cinit__(self, int columns, double tolerance, int storage):
        cdef int j
        self.lp = new_simplex(&self.arena, columns)
        self.lp.feasibility_tolerance, self.lp.storage = tolerance, <Storage>storage
        self.unit, self.unit_room = doubles(&self.arena, columns), columns
        self.row_columns, self.row_values = ints(&self.arena, columns), doubles(&self.arena, columns)
        self.row_position = filled_ints(&self.arena, columns, -1)
        for j in range(columns):
            self.unit[j] = 1.0

    def __dealloc__(self):
        release(&self.arena)

    @property
    def columns(self):
        return self.lp.columns

    @property
    def rows(self):
        return self.lp.rows

    @property
    def is_sparse(self):
        return self.lp.is_sparse

    cdef int check_idle(self) except -1:
        if self.solving:
            raise RuntimeError("this LinearProgram is being solved; give each thread its own")
        return 0

    cdef int append(self, int count, double lower, double upper) except -1:
        cdef int k, room, v = variable_count(self.lp)
        if v == self.unit_room:
            room = checked_count(2LL * v + 64)
            self.unit, self.unit_room = <double*>regrow(&self.arena, self.unit, v, room, sizeof(double)), room
        for k in range(count):
            self.row_values[k] *= self.unit[self.row_columns[k]]
        cdef double unit = row_unit(count, self.row_values)
        for k in range(count):
            self.row_values[k] *= 1.0 / unit
        self.unit[v] = unit
        return add_row(self.lp, count, self.row_columns, self.row_values, scaled_lower(lower, unit),
                       scaled_upper(upper, unit))

    cdef object read_new_limits(self, Py_ssize_t count, lower, upper, Numbers* lows, Numbers* highs):
        cdef Py_ssize_t i
        kept = read_numbers(lower, count, "lower", lows), read_numbers(upper, count, "upper", highs)
        for i in range(count):
            check_limits(number(lows[0], i, -INFINITY), number(highs[0], i, INFINITY), "row",
                         self.lp.rows + i)
        self.check_idle()
        return kept

    def add_dense(self, rows, lower, upper):
        cdef cnp.ndarray matrix = as_array(rows, cnp.NPY_DOUBLE, "rows")
        cdef int j, length, n = self.lp.columns, first = self.lp.rows
        if not 1 <= matrix.ndim <= 2 or matrix.shape[matrix.ndim - 1] != n:
            raise ModelError(f"rows has shape {(<object>matrix).shape}; expected {n} columns")
        cdef Py_ssize_t i, count = matrix.shape[0] if matrix.ndim == 2 else 1
        cdef const double* values = data(matrix)
        cdef Numbers lows, highs
        _kept = self.read_new_limits(count, lower, upper, &lows, &highs)
        for i in range(count * n):
            if not fabs(values[i]) <= LARGEST:
                check_size(values[i], "row", first + i // n)
        for i in range(count):
            length = 0
            for j in range(n):
                self.row_columns[length], self.row_values[length] = j, values[i * n + j]
                length += values[i * n + j] != 0.0
            self.append(length, number(lows, i, -INFINITY), number(highs, i, INFINITY))
        return range(first, self.lp.rows)

    def add_sparse(self, indptr, indices, entries, lower, upper):
        """Adds rows in CSR form; entries of one column are summed."""
        cdef cnp.ndarray starts = as_array(indptr, cnp.NPY_INTP, "rows")
        cdef cnp.ndarray columns = as_array(indices, cnp.NPY_INTP, "rows")
        cdef cnp.ndarray numbers = as_array(entries, cnp.NPY_DOUBLE, "rows")
        cdef const cnp.npy_intp* start = <cnp.npy_intp*>data(starts)
        cdef const cnp.npy_intp* column = <cnp.npy_intp*>data(columns)
        cdef const double* values = data(numbers)
        cdef Py_ssize_t i, k, count = cnp.PyArray_SIZE(starts) - 1
        cdef Py_ssize_t stored = min(cnp.PyArray_SIZE(columns), cnp.PyArray_SIZE(numbers))
        cdef int j, length, first = self.lp.rows
        cdef Numbers lows, highs
        _kept = self.read_new_limits(count, lower, upper, &lows, &highs)
        for i in range(count):
            if not 0 <= start[i] <= start[i + 1] <= stored:
                raise ModelError(f"row {first + i} of the sparse matrix has a corrupt index pointer")
            for k in range(start[i], start[i + 1]):
                if not 0 <= column[k] < self.lp.columns:
                    raise ModelError(f"row {first + i} names column {column[k]}, which does not exist")
                if not fabs(values[k]) <= LARGEST:
                    check_size(values[k], "row", first + i)
        for i in range(count):
            length = 0
            for k in range(start[i], start[i + 1]):
                j = column[k]
                if self.row_position[j] < 0:
                    self.row_position[j], self.row_columns[length], self.row_values[length] = length, j, 0.0
                    length += 1
                self.row_values[self.row_position[j]] += values[k]
            for k in range(length):
                self.row_position[self.row_columns[k]] = -1
            self.append(length, number(lows, i, -INFINITY), number(highs, i, INFINITY))
        return range(first, self.lp.rows)

    def drop_rows(self, mask):
        cdef cnp.ndarray flags = as_array(mask, cnp.NPY_BOOL, "the rows to drop")
        cdef const unsigned char* dropped = <unsigned char*>data(flags)
        cdef int i, kept = self.lp.columns
        self.check_idle()
        if flags.ndim != 1 or flags.shape[0] != self.lp.rows:
            raise ModelError(f"the mask has shape {(<object>flags).shape}; there are {self.lp.rows} rows")
        for i in range(self.lp.rows):
            self.unit[kept] = self.unit[self.lp.columns + i]
            kept += not dropped[i]
        drop_rows(self.lp, dropped)
        self.scaled_rows = min(self.scaled_rows, self.lp.rows)

    def set_cost(self, cost, cnp.ndarray which):
        cdef Py_ssize_t k, j, count = self.lp.columns if which is None else cnp.PyArray_SIZE(which)
        cdef Numbers costs
        if cost is None:
            raise ModelError("cost must be numbers, not None")
        _kept = read_numbers(cost, count, "cost", &costs)
        self.check_idle()
        for k in range(count):
            check_size(number(costs, k, 0.0), "the cost of column", index_at(which, k))
        for k in range(count):
            j = index_at(which, k)
            set_cost(self.lp, j, number(costs, k, 0.0) * self.unit[j])

    def set_limits(self, lower, upper, cnp.ndarray which, bint of_rows):
        """A limit given as None stays as it is."""
        cdef Simplex* lp = self.lp
        cdef Py_ssize_t k, v, first = lp.columns if of_rows else 0
        cdef Py_ssize_t count = lp.rows if of_rows else lp.columns
        if which is not None:
            count = cnp.PyArray_SIZE(which)
        cdef Numbers lows, highs
        _kept = read_numbers(lower, count, "lower", &lows), read_numbers(upper, count, "upper", &highs)
        self.check_idle()
        for k in range(count):
            v = first + index_at(which, k)
            check_limits(number(lows, k, lp.lower[v] * self.unit[v]),
                         number(highs, k, lp.upper[v] * self.unit[v]),
                         "row" if of_rows else "column", v - first)
        for k in range(count):
            v = first + index_at(which, k)
            set_bounds(lp, v, scaled_lower(number(lows, k, lp.lower[v] * self.unit[v]), self.unit[v]),
                       scaled_upper(number(highs, k, lp.upper[v] * self.unit[v]), self.unit[v]))

    cdef cnp.ndarray true_values(self, const double* values, int first, int count):
        cdef cnp.ndarray array = new_array(count, cnp.NPY_DOUBLE)
        cdef int k
        for k in range(count):
            data(array)[k] = values[first + k] * self.unit[first + k]
        return array

    cdef cnp.ndarray true_duals(self, int first, int count):
        cdef cnp.ndarray array = new_array(count, cnp.NPY_DOUBLE)
        cdef int k
        for k in range(count):
            data(array)[k] = 0.0 - self.lp.dual[first + k] / self.unit[first + k]
        return array

    cdef cnp.ndarray sides(self, int first, int count):
        cdef cnp.ndarray array = new_array(count, cnp.NPY_INT8)
        cdef signed char* side = <signed char*>data(array)
        cdef unsigned char place
        cdef int k
        for k in range(count):
            place = self.lp.place[first + k]
            if place == FIXED and self.lp.dual[first + k] > 0.0:
                place = AT_UPPER
            side[k] = 0 if place == BASIC else 2 if place == FREE else 1 if place == AT_UPPER else -1
        return array

    def solve(self, statuses, double seconds, long long max_pivots):
        """The fields of a LinearResult, its status taken from `statuses` by the core's code."""
        cdef Simplex* lp = self.lp
        cdef Clock clock
        cdef int status, n = lp.columns, m = lp.rows
        cdef long long pivots_before = lp.pivots
        self.check_idle()
        self.solving = True
        try:
            with nogil:
                start_clock(&clock, seconds, True)
                if m > 2 * self.scaled_rows:
                    rescale(lp, self.unit)
                    self.scaled_rows = m
                status = solve_lp(lp, &clock, max_pivots)
                # Units that suited earlier rows can make an entry of the present ones look negligible.
                if status != LP_OPTIMAL and status != LP_LIMIT and rescale(lp, self.unit):
                    status = solve_lp(lp, &clock, max_pivots - (lp.pivots - pivots_before))
        finally:
            self.solving = False
        objective = lp.objective if status == LP_OPTIMAL else -INFINITY if status == LP_UNBOUNDED else NAN
        row_duals, reduced_costs = self.true_duals(n, m), self.true_duals(0, n)
        return (
            statuses[status], objective, self.true_values(lp.value, 0, n), self.true_values(lp.value, n, m),
            row_duals, reduced_costs, self.sides(0, n), self.sides(n, m), lp.pivots - pivots_before,
            (row_duals, reduced_costs) if status == LP_INFEASIBLE else None,
            self.true_values(lp.ray, 0, n) if status == LP_UNBOUNDED else None,
        )


cdef inline Py_ssize_t index_at(cnp.ndarray which, Py_ssize_t k) noexcept:
    return k if which is None else (<cnp.npy_intp*>data(which))[k]
