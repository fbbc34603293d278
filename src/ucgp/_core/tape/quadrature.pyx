"""Expected values of products, quotients and powers: integrals over the belief, to rounding error.

The integral runs over the log-odds of the belief, where the tails are smooth, in Gauss-Legendre panels that
end at the distributions' kinks. Beyond the last panel the integrand is a power of the belief, which gives the
rest of the integral, or shows that it is infinite. Where the kinks are not known, as in SciPy's
distributions, panels are split until their polynomials meet.
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, M_PI, copysign, cos, exp, fabs, log
from libc.stdlib cimport abs
from libc.string cimport memset

from ucgp._core.base.memory cimport clear, copy
from ucgp._core.tape.code cimport CALLBACK, QUANTILE
from ucgp._core.tape.execution cimport chain, execute, spread_marks
from ucgp._core.tape.laws cimport kinks
from ucgp._core.tape.workspace cimport Workspace, room_for

cdef enum:
    NODES = 16  # of a panel
    MIDDLE_EDGE = 10  # at the belief of one half; as many lie on each side
    FIXED_EDGES = 2 * MIDDLE_EDGE + 1
    PIECES = 4  # of a panel that is split
    MOST_ROUNDS = 16  # of splitting; a panel is then a billionth as wide
    MOST_NODES = 2_000_000  # of all the integrands together, past which none is split
    NUMBERS_AT_ONCE = 500_000  # in the integrand's slots
    NEWTON_STEPS = 8  # for a root of the Legendre polynomial; each doubles its digits

# Panels widen as the weight of the tail falls. At the last edge the belief is 1e-60.
cdef double[MIDDLE_EDGE + 1] HALF_EDGES = [0, 2, 5, 9, 14, 20, 28, 40, 60, 95, 138]
cdef double LAST_EDGE = 138.0, PROBE_GAP = 10.0  # a tail's power is read between its edge and this far inside
cdef double PANEL_ERROR = 1e-10  # as a share of the integral, past which a panel is split
cdef double DIVERGENT = 1 - 1e-10  # a tail that grows as this power of 1 / belief has no finite integral
cdef double ROUNDING = 8 * DBL_EPSILON

cdef double[NODES] NODE, WEIGHT, TO_START  # on (0, 1); the last gives a panel's polynomial at 0


cdef struct Panels:  # of all the integrands at one point
    const Instruction* step
    const Integrand* integrand
    int count  # for each integrand; those that it does not need have no width. One more holds the probes.
    double* edge  # count + 1 for each integrand
    double* height  # (count + 1) * NODES for each integrand
    Tile nodes


cdef void make_rule() noexcept:
    cdef double x, value, before, slope = 0.0
    cdef int node, other, degree, _
    for node in range(NODES):
        x = -cos(M_PI * (node + 0.75) / (NODES + 0.5))  # Tricomi's estimate of the root
        for _ in range(NEWTON_STEPS):
            before, value = 1.0, x
            for degree in range(2, NODES + 1):
                before, value = value, ((2 * degree - 1) * x * value - (degree - 1) * before) / degree
            slope = NODES * (x * value - before) / (x * x - 1.0)
            x -= value / slope
        NODE[node], WEIGHT[node] = (x + 1.0) / 2, 1.0 / ((1.0 - x * x) * slope * slope)
    for node in range(NODES):
        TO_START[node] = 1.0
        for other in range(NODES):
            TO_START[node] *= NODE[other] / (NODE[other] - NODE[node]) if other != node else 1.0


make_rule()


cdef int integrate(const Instruction* step, const Tile* tile) except -1 nogil:
    cdef Panels panels
    cdef double total, bulk, part
    cdef int lane, element, node
    for lane in range(tile.count):
        lay_panels(&panels, step, tile, lane)
        for element in range(step.size):
            total = bulk = 0.0
            for node in range((panels.count + 1) * NODES):
                part = weight_at(&panels, element, node)
                part *= heights_of(&panels, element)[node] if part != 0.0 else 0.0
                total, bulk = total + part, bulk + fabs(part)
            total = 0.0 if fabs(total) < ROUNDING * bulk else total
            tile.value[(step.first + element) * tile.width + lane] = total
    return 0


cdef int chain_integral(const Instruction* step, const Tile* tile, bint backward) except -1 nogil:
    """Differentiates under the integral sign. The integrand is continuous, so moving kinks add nothing."""
    cdef Panels panels
    cdef int lane, first, source, k
    cdef bint carries
    if not backward:
        clear(step.size * tile.width, tile.slope + step.first * tile.width)
    for lane in range(tile.count if tile.moves[step.first] else 0):
        carries = False
        for k in range(step.size if backward else step.arity):
            source = step.first + k if backward else step.operand[k]
            carries |= tile.slope[source * tile.width + lane] != 0.0
        if carries:
            lay_panels(&panels, step, tile, lane)
            make_room_for_slopes(&panels, tile)
            first = 0
            while first < (panels.count + 1) * NODES:
                run_nodes(&panels, first)
                chain_nodes(&panels, tile, lane, first, backward)
                first += panels.nodes.count
    return 0


cdef int lay_panels(Panels* panels, const Instruction* step, const Tile* tile, int lane) except -1 nogil:
    """Finds the edges, and the integrands at every node."""
    cdef const Integrand* integrand = <Integrand*>step.context
    cdef bint may_be_rough = False
    cdef int k, _
    panels.step, panels.integrand, panels.nodes.work = step, integrand, tile.work
    for k in range(integrand.count):
        may_be_rough |= integrand.instruction[k].opcode == CALLBACK
    place_edges(panels, tile, lane)
    for _ in range(MOST_ROUNDS - 1 if may_be_rough else 0):
        find_heights(panels, tile, lane)
        if not split_rough_panels(panels):
            return 0
    return find_heights(panels, tile, lane)


cdef int place_edges(Panels* panels, const Tile* tile, int lane) except -1 nogil:
    cdef Workspace* work = tile.work
    cdef int size = panels.step.size, most = FIXED_EDGES, element, k
    cdef double* filled = room_for(work, &work.finer_edges, size)
    clear(size, filled)
    panels.edge = NULL
    add_kinks(panels, tile, lane, filled)
    for element in range(size):
        most = max(most, FIXED_EDGES + <int>filled[element])
    panels.count, panels.edge = most - 1, room_for(work, &work.edges, <Py_ssize_t>size * most)
    for element in range(size):
        for k in range(most):
            edges_of(panels, element)[k] = (
                LAST_EDGE if k >= FIXED_EDGES else copysign(HALF_EDGES[abs(k - MIDDLE_EDGE)], k - MIDDLE_EDGE)
            )
    clear(size, filled)
    return add_kinks(panels, tile, lane, filled)


cdef int add_kinks(Panels* panels, const Tile* tile, int lane, double* filled) except -1 nogil:
    """Counts each integrand's kinks in `filled`, and sorts them into its edges if it has any yet."""
    cdef const Integrand* integrand = panels.integrand
    cdef const Instruction* inner
    cdef const int* slot
    cdef double* p
    cdef double* edge
    cdef double odds
    cdef int size = panels.step.size, index, element, count, place, belief, k
    for index in range(integrand.count):
        inner = integrand.instruction + index
        count = inner.arity - 2
        for element in range(inner.size if inner.opcode == QUANTILE else 0):
            slot = inner.operand + element * inner.arity
            p = room_for(tile.work, &tile.work.operands, 2 * count)
            for place in range(count):
                p[place] = tile.value[panels.step.operand[slot[place]] * tile.width + lane]
            belief = slot[count] - integrand.beliefs
            for place in range(kinks(inner.law, count, p, p + count)):
                filled[belief % size] += 1
                if panels.edge != NULL:
                    odds = log(p[count + place] / (1.0 - p[count + place])) * (1.0 if belief < size else -1.0)
                    odds, edge = min(max(odds, -LAST_EDGE), LAST_EDGE), edges_of(panels, belief % size)
                    k = panels.count
                    while edge[k - 1] > odds:
                        edge[k] = edge[k - 1]
                        k -= 1
                    edge[k] = odds
    return 0


cdef int find_heights(Panels* panels, const Tile* tile, int lane) except -1 nogil:
    cdef const Instruction* step = panels.step
    cdef Tile* nodes = &panels.nodes
    cdef int total = (panels.count + 1) * NODES, slots = panels.integrand.slots, first = 0, k, node
    nodes.width = min(total, max(NUMBERS_AT_ONCE // slots, <int>NODES))
    nodes.value = room_for(nodes.work, &nodes.work.node_values, slots * nodes.width)
    panels.height = room_for(nodes.work, &nodes.work.heights, <Py_ssize_t>step.size * total)
    for k in range(step.arity):
        for node in range(nodes.width):
            nodes.value[k * nodes.width + node] = tile.value[step.operand[k] * tile.width + lane]
    while first < total:
        run_nodes(panels, first)
        for k in range(step.size):
            copy(nodes.count, nodes.value + (slots - step.size + k) * nodes.width,
                 heights_of(panels, k) + first)
        first += nodes.count
    return 0


cdef int run_nodes(Panels* panels, int first) except -1 nogil:
    cdef Tile* nodes = &panels.nodes
    cdef double* belief = nodes.value + panels.integrand.beliefs * nodes.width
    cdef double odds
    cdef int size = panels.step.size, element, node, k
    nodes.count = min(nodes.width, (panels.count + 1) * NODES - first)
    for element in range(size):
        for node in range(nodes.count):
            odds = exp(log_odds_at(panels, element, first + node))
            belief[element * nodes.width + node] = odds / (1.0 + odds)
            belief[(size + element) * nodes.width + node] = 1.0 / (1.0 + odds)
    for k in range(panels.integrand.count):
        execute(panels.integrand.instruction + k, nodes)
    return 0


cdef bint split_rough_panels(Panels* panels) except -1 nogil:
    """Whether any was split."""
    cdef Workspace* work = panels.nodes.work
    cdef int size = panels.step.size, room = PIECES * panels.count + 1, most = 0, element, k
    if <Py_ssize_t>size * panels.count * NODES >= MOST_NODES:
        return False
    cdef double* finer = room_for(work, &work.finer_edges, <Py_ssize_t>size * room)
    for element in range(size):
        most = max(most, split_edges(panels, element, finer + <Py_ssize_t>element * room))
    if most == 0:
        return False
    panels.count += (PIECES - 1) * most
    panels.edge = room_for(work, &work.edges, <Py_ssize_t>size * (panels.count + 1))
    for element in range(size):
        for k in range(panels.count + 1):
            edges_of(panels, element)[k] = finer[<Py_ssize_t>element * room + k]
    return True


cdef int split_edges(const Panels* panels, int element, double* finer) noexcept nogil:
    """A panel is rough where its polynomial does not meet its neighbours'. Returns how many are."""
    cdef const double* edge = edges_of(panels, element)
    cdef double bulk = 0.0, before = 0.0, after, width
    cdef int count = 0, rough = 0, panel, pieces, k
    for k in range(panels.count * NODES):
        bulk += fabs(weight_at(panels, element, k) * heights_of(panels, element)[k])
    for panel in range(panels.count):
        width, after = edge[panel + 1] - edge[panel], 0.0
        if panel + 1 < panels.count:
            after = fabs(density_at_end(panels, element, panel, True)
                         - density_at_end(panels, element, panel + 1, False))
        pieces = PIECES if width * (before + after) > PANEL_ERROR * bulk else 1
        for k in range(pieces):
            finer[count + k] = edge[panel] + width * k / pieces
        count, rough, before = count + pieces, rough + (pieces > 1), after
    for k in range(count, PIECES * panels.count + 1):
        finer[k] = LAST_EDGE
    return rough


cdef double density_at_end(const Panels* panels, int element, int panel, bint upper) noexcept nogil:
    cdef const double* height = heights_of(panels, element)
    cdef double total = 0.0
    cdef int k, node
    for k in range(NODES):
        node = panel * NODES + (NODES - 1 - k if upper else k)
        total += TO_START[k] * height[node] * belief_slope(log_odds_at(panels, element, node))
    return total


cdef int make_room_for_slopes(Panels* panels, const Tile* tile) except -1 nogil:
    cdef const Integrand* integrand = panels.integrand
    cdef Tile* nodes = &panels.nodes
    cdef int k
    nodes.slope = room_for(nodes.work, &nodes.work.node_slopes, integrand.slots * (nodes.width + 1))
    cdef unsigned char* moves = <unsigned char*>(nodes.slope + integrand.slots * nodes.width)
    memset(moves, 0, integrand.slots)
    for k in range(panels.step.arity):
        moves[k] = tile.moves[panels.step.operand[k]]
    for k in range(integrand.count):
        spread_marks(integrand.instruction + k, moves)
    nodes.moves = moves
    return 0


cdef int chain_nodes(Panels* panels, const Tile* tile, int lane, int first, bint backward) except -1 nogil:
    cdef const Instruction* step = panels.step
    cdef const Integrand* integrand = panels.integrand
    cdef Tile* nodes = &panels.nodes
    cdef double* results = nodes.slope + (integrand.slots - step.size) * nodes.width
    cdef double* own = tile.slope + step.first * tile.width + lane
    cdef double weight
    cdef int k, node
    clear(integrand.slots * nodes.width, nodes.slope)
    for k in range(step.size if backward else step.arity):
        for node in range(nodes.count):
            if backward:
                results[k * nodes.width + node] = own[k * tile.width] * weight_at(panels, k, first + node)
            else:
                nodes.slope[k * nodes.width + node] = tile.slope[step.operand[k] * tile.width + lane]
    for k in range(integrand.count):
        chain(integrand.instruction + (integrand.count - 1 - k if backward else k), nodes, backward)
    for k in range(step.arity if backward else step.size):
        for node in range(nodes.count):
            if backward:
                tile.slope[step.operand[k] * tile.width + lane] += nodes.slope[k * nodes.width + node]
            else:
                weight = weight_at(panels, k, first + node)
                own[k * tile.width] += weight * results[k * nodes.width + node] if weight != 0.0 else 0.0
    return 0


cdef inline double* edges_of(const Panels* panels, int element) noexcept nogil:
    return panels.edge + <Py_ssize_t>element * (panels.count + 1)


cdef inline double* heights_of(const Panels* panels, int element) noexcept nogil:
    return panels.height + <Py_ssize_t>element * (panels.count + 1) * NODES


cdef inline double belief_slope(double log_odds) noexcept nogil:
    cdef double odds = exp(-fabs(log_odds))
    return odds / ((1.0 + odds) * (1.0 + odds))


cdef inline double log_odds_at(const Panels* panels, int element, int node) noexcept nogil:
    """The panel after the last holds two probes in each tail, the outer one first."""
    cdef const double* edge = edges_of(panels, element) + node // NODES
    cdef int place = node % NODES
    if node // NODES < panels.count:
        return edge[0] + (edge[1] - edge[0]) * NODE[place]
    return (LAST_EDGE - PROBE_GAP * (place % 2)) * (-1.0 if place < 2 else 1.0 if place < 4 else 0.0)


cdef inline double weight_at(const Panels* panels, int element, int node) noexcept nogil:
    """An outer probe stands for all the rest of its tail."""
    cdef const double* edge = edges_of(panels, element) + node // NODES
    cdef const double* height = heights_of(panels, element) + node
    cdef int place = node % NODES
    if node // NODES < panels.count:
        return (edge[1] - edge[0]) * WEIGHT[place] * belief_slope(log_odds_at(panels, element, node))
    if place != 0 and place != 2:
        return 0.0
    cdef double growth = log(fabs(height[0] / height[1])) / PROBE_GAP if height[0] != 0.0 else 0.0
    return exp(-LAST_EDGE) / (1.0 - growth) if growth < DIVERGENT else INFINITY
