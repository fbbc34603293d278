"""The auxiliary programs that tell how a difficult program ends."""

from ucgp._core.base.memory cimport take
from ucgp._core.gp.rows cimport (
    end_row,
    end_term,
    entry_count,
    push_entries,
    push_entry,
    start_rows,
    term_size,
    term_slope,
)


cdef Rows* relaxed_rows(Arena* arena, const Rows* rows, int* relaxed_row) except NULL nogil:
    """Minimise a last variable s >= -1 under f_i(y) <= s. An equality gives two rows, one each way.

    `relaxed_row` gets each constraint's first row.
    """
    cdef Rows* relaxed = <Rows*>take(arena, 1, sizeof(Rows))
    cdef int s = rows.variables, row
    start_rows(relaxed, arena, s + 1, 2 * <long long>rows.count + 1, 2 * <long long>rows.terms + 2,
               2 * (<long long>entry_count(rows) + rows.terms) + 2)
    push_entry(relaxed, s, 1.0)
    end_term(relaxed, 0.0)
    end_row(relaxed, False)
    for row in range(1, rows.count):
        relaxed_row[row] = relaxed.count
        add_relaxed_row(relaxed, rows, row, 1.0)
        if rows.equality[row]:
            add_relaxed_row(relaxed, rows, row, -1.0)
    push_entry(relaxed, s, -1.0)
    end_term(relaxed, -1.0)
    end_row(relaxed, False)
    return relaxed


cdef void add_relaxed_row(Rows* relaxed, const Rows* rows, int row, double sign) noexcept nogil:
    cdef int term
    for term in range(rows.row_start[row], rows.row_start[row + 1]):
        push_entries(relaxed, rows, term, sign)
        push_entry(relaxed, rows.variables, -1.0)
        end_term(relaxed, sign * rows.log_coefficient[term])
    end_row(relaxed, False)


cdef Rows* boxed_rows(Arena* arena, const Rows* rows, const unsigned char* zero_allowed, double side,
                      const double* scale) except NULL nogil:
    """The same rows, and then |y| <= side, or |scale * y|. A variable that may be 0 keeps that freedom."""
    cdef Rows* boxed = <Rows*>take(arena, 1, sizeof(Rows))
    cdef long long sides = 2 * <long long>rows.variables
    cdef int row, term, j, k
    start_rows(boxed, arena, rows.variables, rows.count + sides, rows.terms + sides,
               entry_count(rows) + sides)
    for row in range(rows.count):
        for term in range(rows.row_start[row], rows.row_start[row + 1]):
            push_entries(boxed, rows, term, 1.0)
            end_term(boxed, rows.log_coefficient[term])
        end_row(boxed, rows.equality[row])
    for j in range(rows.variables):
        for k in range(1 if zero_allowed[j] else 2):
            push_entry(boxed, j, -1.0 if k else 1.0)
            end_term(boxed, -side if scale == NULL else -side / scale[j])
            end_row(boxed, False)
    return boxed


cdef Rows* face_rows(Arena* arena, const Rows* rows, const unsigned char* pinned, const double* y,
                     int* face_row) except NULL nogil:
    """The same terms, but each term of a pinned row is an equality that holds it at its value at y.

    A row that is tight at every feasible point has constant terms there, since it is strictly convex
    in their differences. `face_row` gets each row's first row.
    """
    cdef Rows* face = <Rows*>take(arena, 1, sizeof(Rows))
    cdef int row, term
    start_rows(face, arena, rows.variables, rows.terms, rows.terms, entry_count(rows))
    for row in range(rows.count):
        face_row[row] = face.count
        for term in range(rows.row_start[row], rows.row_start[row + 1]):
            push_entries(face, rows, term, 1.0)
            end_term(face, -term_slope(rows, term, y) if pinned[row] else rows.log_coefficient[term])
            if pinned[row]:
                end_row(face, True)
        if not pinned[row]:
            end_row(face, rows.equality[row])
    return face


cdef bint is_any_curved(const Rows* rows, const unsigned char* chosen) noexcept nogil:
    """Whether a chosen row has terms that differ in their exponents."""
    cdef int row, term, size, k
    for row in range(rows.curved):
        for term in range(rows.row_start[row] + 1, rows.row_start[row + 1] if chosen[row] else 0):
            size = term_size(rows, term)
            if size != term_size(rows, term - 1):
                return True
            for k in range(rows.term_start[term], rows.term_start[term + 1]):
                if rows.column[k] != rows.column[k - size] or rows.power[k] != rows.power[k - size]:
                    return True
    return False
