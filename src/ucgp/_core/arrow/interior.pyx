"""Mehrotra's predictor-corrector method on a block arrow.

Each pass goes once through the scenarios. Between two, only the first stage's dense matrix is at work.
"""

from libc.math cimport INFINITY, fabs, log
from libc.stddef cimport size_t
from libc.string cimport memset

from ucgp._core.arrow.blocks cimport start_slacks
from ucgp._core.arrow.tiles cimport (
    Wide,
    advance_tiles,
    correct_tiles,
    factor_tiles,
    finish_tiles,
    predict_tiles,
)
from ucgp._core.base cimport simd
from ucgp._core.base.clock cimport out_of_time
from ucgp._core.base.memory cimport clear, copy, doubles, take, take_zeroed, zero_doubles
from ucgp._core.effort cimport FAILED, LIMIT, OPTIMAL

cdef enum:
    TILES_IN_A_SHARE = 64  # at least, so that gathering a share's totals costs little
    MOST_SHARES = 64
    MOST_ITERATIONS = 200  # several times what 100,000 scenarios take
    PATIENCE = 25  # iterations without progress
    MOST_SLOW_STEPS = 6  # in a row; the optimum is then probably not attained
    MOST_HALVINGS = 30  # of one step

cdef double AIM = 0.1  # of the error that is enough, which leaves the design some digits to spare
cdef double PROGRESS = 0.9  # the share of an error that is left
cdef double SLOW_STEP = 0.3  # along a ray, each step leaves 1/e of the residual
cdef double NEAR = 1e-3  # an error under which the steps should be fast
cdef double LONG_STEP = 0.9  # a shorter one is slow for the boundary's sake
cdef double RUNAWAY_MULTIPLIER = 1e9  # the rows are then probably in conflict
cdef double RIDGE = 1e-10  # under the curvature of any term that matters
cdef double LEAST_PIVOT = 1e-200  # its inverse overflows no product
cdef double GAP_FLOOR = 0.01  # of the residual: a gap closed long before it pins the iterates to the boundary
cdef double LEAST_STEP_SHARE = 0.99  # of the way to the boundary, as is usual
cdef double MOST_STEP_SHARE = 0.99999  # so that a slack keeps some of its digits
cdef double MOST_EXCESS = 1.0  # of a row's logarithm over its linear model
cdef double LONGEST_MOVE = 50.0  # of a term's logarithm by one variable, so that a step can be taken back


cdef int prepare_arrow(Arrow* arrow, Arena* arena) except -1 nogil:
    cdef int size = arrow.variables, slots = 0, variables = 0, tiles = 0, k, j
    cdef const ArrowBlock* block
    cdef ArrowTotals* share
    arrow.dy, arrow.reach = zero_doubles(arena, size), zero_doubles(arena, size)
    arrow.matrix, arrow.dual_residual = doubles(arena, size * size), doubles(arena, size)
    for k in range(arrow.block_count):
        block = arrow.blocks + k
        slots, variables = max(slots, block.pattern.slots), max(variables, block.variables)
        tiles = max(tiles, block.tiles)
        for j in range(block.own, block.variables):
            arrow.reach[block.first_stage[j]] = max(arrow.reach[block.first_stage[j]], block.reach[j])
    arrow.share_count = max(1, min(<int>MOST_SHARES, tiles // TILES_IN_A_SHARE))
    arrow.shares = <ArrowTotals*>take_zeroed(arena, arrow.share_count, sizeof(ArrowTotals))
    for k in range(arrow.share_count):
        share = arrow.shares + k
        share.matrix = doubles(arena, size * size)
        share.right_side, share.dual_residual = doubles(arena, size), doubles(arena, size)
        share.entries = <Wide*>take(arena, slots + 2 * variables, sizeof(Wide))
        share.vector, share.second_vector = share.entries + slots, share.entries + slots + variables
    arrow.point = ArrowPoint(size, arrow.y, arrow.dy, 0.0, 1.0, 1.0, RIDGE, 0.0)
    return 0


cdef int solve_arrow(Arrow* arrow, double enough, long long most_iterations, Clock* clock) except -1 nogil:
    cdef double best = INFINITY, error = INFINITY, residual = INFINITY, length = 0.0
    cdef int idle = 0, slow_steps = 0, k
    move(arrow, 0.0)
    arrow.point.objective = arrow.shares.objective
    for k in range(arrow.block_count):
        start_slacks(arrow.blocks + k)
    while arrow.iterations < MOST_ITERATIONS:
        factor(arrow)
        if arrow.error <= AIM * enough or SLOW_STEP * error < arrow.error <= enough:
            return OPTIMAL
        error, idle = arrow.error, idle + 1
        if error < PROGRESS * best:
            best, idle = error, 0
        slow_steps += 1
        if not (error < NEAR and length > LONG_STEP and arrow.residual > max(SLOW_STEP * residual, enough)):
            slow_steps = 0
        residual = arrow.residual
        if idle > PATIENCE or slow_steps == MOST_SLOW_STEPS or not error < INFINITY:
            break
        if arrow.shares.largest_multiplier > RUNAWAY_MULTIPLIER:
            break
        if arrow.iterations >= most_iterations or out_of_time(clock):
            return LIMIT
        arrow.iterations += 1
        predict(arrow, AIM * enough)
        correct(arrow)
        length = advance(arrow)
        if length == 0.0:
            break
    return FAILED


cdef int factor(Arrow* arrow) except -1 nogil:
    """Also measures the error: the violation, the gap, and the balance of the dual weights."""
    cdef const ArrowTotals* totals = arrow.shares
    cdef int size = arrow.variables, j
    run_pass(arrow, factor_tiles[simd.path])
    copy(size * size, totals.matrix, arrow.matrix)
    copy(size, totals.dual_residual, arrow.dual_residual)
    arrow.gap, arrow.residual = totals.gap, totals.residual
    for j in range(size):
        arrow.matrix[j * size + j] += RIDGE * arrow.reach[j] ** 2
        if arrow.reach[j] > 0.0:
            arrow.residual += fabs(arrow.dual_residual[j]) / arrow.reach[j]
    arrow.error = max(arrow.violation, arrow.gap, arrow.residual) + 0.0 * (arrow.gap + arrow.residual)
    factor_dense(size, arrow.matrix, arrow.dy)
    return 0


cdef int predict(Arrow* arrow, double aim) except -1 nogil:
    """Tries a step with no centring, and from its success chooses the next multiplier * slack."""
    cdef const ArrowTotals* totals = arrow.shares
    solve_first_stage(arrow)
    run_pass(arrow, predict_tiles[simd.path])
    cdef double primal = 1.0 / max(1.0, totals.primal_rate), dual = 1.0 / max(1.0, totals.dual_rate)
    cdef const double* products = totals.products
    cdef double now = products[0]
    cdef double then = now + primal * products[1] + dual * (products[2] + primal * products[3])
    cdef double floor = max(GAP_FLOOR * arrow.residual * min(1.0, max(GAP_FLOOR, arrow.residual)), AIM * aim)
    if now > 0.0:
        arrow.point.mu = max(now * min(1.0, then / now) ** 3, min(now, floor)) / arrow.barrier_size
    return 0


cdef int correct(Arrow* arrow) except -1 nogil:
    run_pass(arrow, correct_tiles[simd.path])
    solve_first_stage(arrow)
    return run_pass(arrow, finish_tiles[simd.path])


cdef double advance(Arrow* arrow) except -1.0 nogil:
    """Takes the step, halved until no row is far above its linear model. Returns its length, or 0."""
    cdef const ArrowTotals* totals = arrow.shares
    cdef double fraction = min(max(LEAST_STEP_SHARE, 1.0 - arrow.error), MOST_STEP_SHARE)
    cdef double longest = totals.longest_move, rate = totals.objective_rate, growth
    cdef int j, _
    for j in range(arrow.variables):
        longest = max(longest, arrow.reach[j] * fabs(arrow.dy[j]))
    cdef double boundary = max(totals.primal_rate, totals.dual_rate) / fraction
    cdef double length = 1.0 / max(1.0, boundary, longest / LONGEST_MOVE)
    move(arrow, length)
    for _ in range(MOST_HALVINGS):
        growth = log(totals.objective / arrow.point.objective)
        if totals.excess <= MOST_EXCESS and fabs(growth - length * rate) <= MOST_EXCESS:
            # The multipliers are shares of the objective, which has changed.
            arrow.point.rescaling = arrow.point.objective / totals.objective
            arrow.point.objective = totals.objective
            return length
        length /= 2
        move(arrow, -length)
    return 0.0


cdef int move(Arrow* arrow, double length) except -1 nogil:
    cdef int j
    for j in range(arrow.variables):
        arrow.y[j] += length * arrow.dy[j]
    arrow.point.length = length
    run_pass(arrow, advance_tiles[simd.path])
    arrow.violation = arrow.shares.violation
    return 0


cdef void factor_dense(int size, double* matrix, double* scaled) noexcept nogil:
    """L D L^T in the lower triangle, with 1 / D on the diagonal, or 0 where rounding has spoilt it."""
    cdef double* row
    cdef double pivot
    cdef int i, j
    for i in range(size):
        row = matrix + i * size
        for j in range(i):
            scaled[j] = row[j] - simd.dot(j, scaled, matrix + j * size)
            row[j] = scaled[j] * matrix[j * size + j]
        pivot = row[i] - simd.dot(i, scaled, row)
        row[i] = 1.0 / pivot if pivot > LEAST_PIVOT else 0.0


cdef void solve_first_stage(Arrow* arrow) noexcept nogil:
    cdef int size = arrow.variables, i
    cdef double* dy = arrow.dy
    for i in range(size):
        dy[i] = arrow.shares.right_side[i] - arrow.dual_residual[i] - simd.dot(i, arrow.matrix + i * size, dy)
    for i in range(size):
        dy[i] *= arrow.matrix[i * size + i]
    for i in range(size - 1, 0, -1):
        simd.add_scaled(i, -dy[i], arrow.matrix + i * size, dy)


cdef int run_pass(Arrow* arrow, TilePass chosen) except -1 nogil:
    cdef int k
    arrow.current_pass = chosen
    if arrow.team == NULL:
        run_shares(arrow, 0, arrow.share_count)
    else:
        arrow.team(arrow.owner)
    for k in range(1, arrow.share_count):
        add_totals(arrow, arrow.shares + k)
    return 0


cdef void run_shares(Arrow* arrow, int first, int last) noexcept nogil:
    cdef const ArrowBlock* block
    cdef ArrowTotals* share
    cdef int number, k, begin, end
    for number in range(first, last):
        share = arrow.shares + number
        memset(share, 0, <size_t>&share.matrix - <size_t>share)
        clear(arrow.variables, share.right_side)
        if arrow.current_pass == factor_tiles[simd.path]:
            clear(arrow.variables * arrow.variables, share.matrix)
            clear(arrow.variables, share.dual_residual)
        for k in range(arrow.block_count):
            block = arrow.blocks + k
            begin = <long long>block.tiles * number // arrow.share_count
            end = <long long>block.tiles * (number + 1) // arrow.share_count
            if begin < end:
                arrow.current_pass(block, begin, end, &arrow.point, share)


cdef void add_totals(Arrow* arrow, const ArrowTotals* share) noexcept nogil:
    cdef ArrowTotals* totals = arrow.shares
    cdef int k
    totals.objective += share.objective
    totals.objective_rate += share.objective_rate
    totals.gap += share.gap
    totals.residual += share.residual
    for k in range(4):
        totals.products[k] += share.products[k]
    totals.violation, totals.excess = max(totals.violation, share.violation), max(totals.excess, share.excess)
    totals.largest_multiplier = max(totals.largest_multiplier, share.largest_multiplier)
    totals.primal_rate = max(totals.primal_rate, share.primal_rate)
    totals.dual_rate = max(totals.dual_rate, share.dual_rate)
    totals.longest_move = max(totals.longest_move, share.longest_move)
    simd.add_scaled(arrow.variables, 1.0, share.right_side, totals.right_side)
    if arrow.current_pass == factor_tiles[simd.path]:
        simd.add_scaled(arrow.variables * arrow.variables, 1.0, share.matrix, totals.matrix)
        simd.add_scaled(arrow.variables, 1.0, share.dual_residual, totals.dual_residual)
