"""A tail of a gamma sum and its derivatives, by inverting the moment generating function M.

Pr{X > x} is the integral of M(s) exp(-s x) / (2 pi i s) up any path that crosses the real axis between 0
and the first branch point. Ours leaves the saddle point and follows the steepest descent in straight panels,
so the integrand neither cancels nor oscillates, however the scales of the weights are spread.
"""

from libc.math cimport INFINITY, M_PI, NAN, exp, fabs, ilogb, isfinite, ldexp, log, sqrt

from ucgp._core.base cimport simd
from ucgp._core.base.memory cimport Arena, clear, doubles

cdef extern from "ucgp/_core/gamma/panel.h" nogil:
    enum:
        NODES "UCGP_NODES"
        LANES "UCGP_LANES"

    ctypedef struct Complex "ucgp_point":
        double re, im

    ctypedef struct Integrand "ucgp_integrand":
        int count
        double* shapes
        double* rates
        double drift, pole
        double* ratios
        double* lanes
        double* pairs
        size_t stride
        double tail

    void add_exactly "ucgp_add_exactly"(double term, double* total, double* lost)
    double lane_sum "ucgp_lane_sum"(const double* lanes)

ctypedef double (*Panel)(Integrand*, Complex, Complex, Complex) noexcept nogil
ctypedef double (*Slope)(const Integrand*, Complex, Complex*) noexcept nogil

cdef extern from * nogil:
    Panel add_panel "ucgp_gamma_panel"[3]
    Slope slope_at "ucgp_gamma_slope"[3]

cdef enum:
    MOST_SADDLE_STEPS = 200  # bisection alone would need about 64
    MOST_PANELS = 5000  # panels grow geometrically, so the longest path needs far fewer

cdef double LEAST_WEIGHT = 1e-120  # beside the largest; the saddle's search squares its reciprocal
cdef double LEAST_RATE = 1e-130  # the path runs to 1e16 / rate, and that is squared
cdef double TOLERANCE = 1e-16  # the share of the integral that may be left, which is rounding
cdef double WIDEST_SINE = 0.75  # of the path's angle from the vertical, to keep clear of the branch cuts
cdef double SECOND_DIGITS = 1e-6  # second derivatives fall more slowly, and may have six digits fewer
cdef double NEAR_SADDLE = 0.04  # the square of a fifth of the peak's width; nearer would save no panel
cdef double FULL_REACH = 3.2  # of a Bernstein ellipse: 3.2^(-2 NODES) is rounding
cdef double LEAST_REACH = 1.6  # a longer panel would pass too near a singularity for that estimate to hold
cdef double FIRST_CLEARANCE = 1.6  # times the distance to the nearest singularity, which is off the path
cdef double MOST_SLOPE_SQUARED = 3000.0  # of an exponential, times the reach, for a rule exact to rounding
cdef double MOST_CURVATURE = 200.0  # of a Gaussian, likewise
cdef double POWER_LAW = 1e3  # this far past the last branch point, the path has met the test for a power tail
cdef double GREATEST = 1e300  # near the ends of the doubles
cdef double LEAST = 1e-307  # likewise

# Where the path crosses the real axis. Near the branch point `s` cannot tell how near, so `gap` does.
cdef struct Crossing:
    double s
    double gap  # 1 - s * top
    double top  # the greatest weight on this side, or 0


cdef int reserve_gamma_work(GammaWork* work, Arena* arena, int most_terms) except -1 nogil:
    cdef Py_ssize_t room = <Py_ssize_t>most_terms + 1
    work.weights = doubles(arena, room)
    work.first = doubles(arena, room)
    work.second = doubles(arena, room)
    work.rates = doubles(arena, room)
    work.tilted_means = doubles(arena, room)
    work.padded_shapes = doubles(arena, room)
    work.ratios = doubles(arena, room * 2 * NODES)
    work.lanes = doubles(arena, room * 2 * LANES)
    work.integrals = work.panels = 0
    return 0


cdef void load(GammaWork* work, int count, const double* weights, const double* shapes) noexcept nogil:
    cdef double largest = 0.0, total, part, weight
    cdef int t
    work.count, work.shapes = count, shapes
    work.constant = work.constant_error = 0.0
    for t in range(count):
        if not isfinite(weights[t]):
            work.constant = NAN
        elif shapes[t] > 0.0:
            largest = max(largest, fabs(weights[t]))
        else:
            total = work.constant + weights[t]
            part = total - work.constant
            work.constant_error += (work.constant - (total - part)) + (weights[t] - part)
            work.constant = total
    work.scale = ldexp(1.0, ilogb(largest)) if largest > 0.0 else 0.0
    work.mean = work.variance = work.total_shape = work.least = work.greatest = 0.0
    for t in range(count):
        weight = weights[t] / work.scale if shapes[t] > 0.0 and largest > 0.0 else 0.0
        work.weights[t] = 0.0
        work.padded_shapes[t] = shapes[t]
        if fabs(weight) >= LEAST_WEIGHT:
            work.weights[t] = weight
            work.mean += shapes[t] * weight
            work.variance += shapes[t] * weight * weight
            work.total_shape += shapes[t]
            work.least, work.greatest = min(work.least, weight), max(work.greatest, weight)
    work.weights[count] = work.padded_shapes[count] = 0.0


cdef inline double distance(const Crossing* at, double weight) noexcept nogil:
    """1 - s * weight, without cancellation."""
    if weight * at.s < 0.5:
        return 1.0 - weight * at.s
    return at.gap + (at.top - weight) * at.s


cdef Crossing find_saddle(const GammaWork* work, double x, double top) noexcept nogil:
    """Near enough to the integrand's least value on the real axis, for the weights times `side`.

    The derivative of its logarithm is a rising part less a falling one. The logarithm of their ratio is
    close to piecewise linear in log y, where y = s / gap, so Newton's method works there, inside a bracket.
    """
    cdef double top_shape = 0.0, rising_mean = 0.0, weight, rate, low, high, y
    cdef double rising, falling, rising_curvature, falling_curvature, length
    cdef Crossing at
    cdef int t, _step
    for t in range(work.count):
        weight = work.side * work.weights[t]
        rising_mean += work.shapes[t] * max(weight, 0.0)
        top_shape += work.shapes[t] if weight == top else 0.0
    # A weak branch point would draw the saddle so close that panels were wasted in getting away from it.
    cdef double repulsion = max(1.0 - top_shape, 0.0)
    low = 1.0 / (2.0 * (rising_mean + repulsion * top) + max(-x, 0.0))
    if top > 0.0:
        high = (2.0 * (work.total_shape + 1.0) + max(x, 0.0) / top) / top
    else:
        high = (work.total_shape + 1.0) / -x
    y = x - work.side * work.mean
    y = (y + sqrt(y * y + 4.0 * work.variance)) / (2.0 * work.variance)  # as if the sum were normal
    y = min(max(y, low), high)
    at.top = top
    for _step in range(MOST_SADDLE_STEPS):
        at.gap = 1.0 / (1.0 + y * top)
        at.s = y * at.gap
        length = at.s * at.gap
        rising = repulsion * top * at.s + max(-x, 0.0) * length
        falling = at.gap + max(x, 0.0) * length
        rising_curvature, falling_curvature = repulsion * (top * at.s) ** 2, at.gap * at.gap
        for t in range(work.count):
            weight = work.side * work.weights[t]
            rate = length * weight / distance(&at, weight)
            rising += work.shapes[t] * max(rate, 0.0)
            falling -= work.shapes[t] * min(rate, 0.0)
            rising_curvature += work.shapes[t] * max(rate, 0.0) ** 2
            falling_curvature += work.shapes[t] * min(rate, 0.0) ** 2
        if not (rising - falling) ** 2 > NEAR_SADDLE * (rising_curvature + falling_curvature):
            break
        if rising < falling:
            low = y
        else:
            high = y
        y *= exp(log(falling / rising) / (rising_curvature / rising + falling_curvature / falling))
        if not low < y < high:
            y = sqrt(low) * sqrt(high)
    return at


cdef double centre(GammaWork* work, const Crossing* at, double x, Integrand* f) noexcept nogil:
    """Writes the integrand in z = (s - crossing) / length, as 1 at z = 0. Gives the logarithm taken out."""
    cdef double length = at.s * at.gap, height = -at.s * x, lost = 0.0, weight, room, rate, log_room
    cdef int t
    for t in range(work.count + 1):
        weight = work.side * work.weights[t]
        room = distance(at, weight)
        rate = length * weight / room
        work.rates[t] = 0.0 if fabs(rate) < LEAST_RATE else rate
        work.tilted_means[t] = work.padded_shapes[t] / room if work.padded_shapes[t] > 0.0 else 1.0
        log_room = log(room)
        if 0.5 < room < 2.0:  # as in the panels, what rounding took from a small logarithm is put back
            log_room -= ((room - 1.0) + weight * at.s) / room
        add_exactly(-work.padded_shapes[t] * log_room, &height, &lost)
    f.count, f.shapes, f.rates = work.count + 1, work.padded_shapes, work.rates
    f.drift = 0.0 if fabs(x * length) < LEAST_RATE else x * length
    f.pole, f.tail = -at.gap, 0.0
    f.ratios, f.lanes = work.ratios, work.lanes
    return height


cdef inline double panel_length(double clearance, double slope, double curvature,
                                double reach) noexcept nogil:
    """The longest panel on which Gauss's rule is exact to rounding.

    `clearance` is the limit that a simple singularity sets. An exponential of that slope and a Gaussian of
    that curvature set the others, which loosen as `reach` falls. Near one another, the limits compound.
    """
    cdef double growth = slope * slope / MOST_SLOPE_SQUARED + curvature / MOST_CURVATURE
    return 1.0 / sqrt(1.0 / (clearance * clearance) + reach * reach * growth)


cdef Complex first_step(const Integrand* f, double fastest) noexcept nogil:
    cdef Complex slope
    cdef double curvature = slope_at[simd.path](f, Complex(0.0, 0.0), &slope)
    return Complex(0.0, panel_length(FIRST_CLEARANCE / fastest, slope.re, curvature, FULL_REACH))


cdef Complex next_step(const Integrand* f, Complex z, double remainder) noexcept nogil:
    """The panel from z downhill, longer where only the share `remainder` of the integral is left."""
    cdef Complex slope
    cdef double curvature = slope_at[simd.path](f, z, &slope)
    cdef double steepness = sqrt(slope.re * slope.re + slope.im * slope.im)
    cdef double sine = min(max(-slope.re / steepness, -WIDEST_SINE), WIDEST_SINE)
    cdef double cosine = sqrt(1.0 - sine * sine)
    # The rule's error falls as reach^(-2 NODES), where the Bernstein ellipse of that reach is clear.
    cdef double reach = max(FULL_REACH * exp(log(min(remainder, 1.0)) / (2 * NODES)), LEAST_REACH)
    cdef double minor = 0.5 * (reach - 1.0 / reach)
    cdef double clearance = 2.0 * z.im / (sqrt(minor * minor + cosine * cosine) - cosine)
    cdef double length = panel_length(clearance, steepness, curvature, reach)
    return Complex(length * sine, length * cosine)


cdef void gather(GammaWork* work, double once, double twice) noexcept nogil:
    """Empties the lanes into the sums, with factors for integrands that fall one and two powers slower."""
    cdef int t
    cdef double* lanes = work.lanes
    for t in range(work.count + 1):
        work.first[t] += lane_sum(lanes) * (1.0 if work.rates[t] != 0.0 else once)
        work.second[t] += lane_sum(lanes + LANES) * (once if work.rates[t] != 0.0 else twice)
        lanes += 2 * LANES
    clear(lanes - work.lanes, work.lanes)


cdef void add_power_tail(GammaWork* work, Integrand* f, Complex z) noexcept nogil:
    """The rest of the path where the threshold is 0 and each integrand has become a power of z."""
    cdef double power = 0.0
    cdef int t
    for t in range(work.count):
        power += work.shapes[t] if work.rates[t] != 0.0 else 0.0
    add_panel[simd.path](f, z, Complex(0.0, 0.0), Complex(z.re / power, z.im / power))
    gather(work, power / (power - 1.0) if power > 1.0 else NAN, power / (power - 2.0) if power > 2.0 else NAN)
    for t in range(work.count + 1):
        if power <= 1.0 and work.rates[t] == 0.0:
            work.first[t] = INFINITY  # the density


cdef void follow_path(GammaWork* work, Integrand* f) noexcept nogil:
    cdef double fastest = -f.pole, slowest = -f.pole, size, radius = 0.0, remainder
    cdef const double* density_lanes = work.lanes + <size_t>work.count * 2 * LANES
    cdef int t, _panel
    for t in range(work.count):
        if work.rates[t] != 0.0:
            fastest, slowest = max(fastest, fabs(work.rates[t])), min(slowest, fabs(work.rates[t]))
    clear(f.count, work.first)
    clear(f.count, work.second)
    clear(<Py_ssize_t>f.count * 2 * LANES, work.lanes)

    cdef Complex z = Complex(0.0, 0.0), step = first_step(f, fastest)
    for _panel in range(MOST_PANELS):
        size = add_panel[simd.path](f, z, step, step)
        work.panels += 1
        z = Complex(z.re + step.re, z.im + step.im)
        radius = sqrt(z.re * z.re + z.im * z.im)
        remainder = size * radius * max(1.0, -SECOND_DIGITS * f.pole * radius) / fabs(lane_sum(density_lanes))
        if not remainder > TOLERANCE or (f.drift == 0.0 and radius * slowest * TOLERANCE > 1.0):
            break
        step = next_step(f, z, remainder)
    else:
        f.tail = NAN
    gather(work, 1.0, 1.0)
    if f.drift == 0.0 and radius * slowest > POWER_LAW:
        add_power_tail(work, f, z)


cdef void scale_derivatives(GammaWork* work, const Integrand* f) noexcept nogil:
    cdef const double* means = work.tilted_means
    cdef double inverse = 1.0 / f.tail
    cdef double* row
    cdef int t, u
    if f.pairs != NULL:
        for t in range(work.count):
            row = f.pairs + t * f.stride
            for u in range(t + 1):
                if work.rates[t] == 0.0 or work.rates[u] == 0.0:
                    row[u] = work.second[u if work.rates[t] == 0.0 else t]
                row[u] *= work.side * inverse * means[t] * means[u]
            if work.shapes[t] > 0.0:
                row[t] *= 1.0 + 1.0 / work.shapes[t]
    for t in range(work.count + 1):
        work.first[t] *= inverse * means[t]
        work.second[t] *= work.side * inverse * means[t]


cdef bint integrate(GammaWork* work, double x, double* pairs, size_t stride) noexcept nogil:
    cdef Integrand f
    cdef int t
    work.side = 1 if x >= work.mean else -1  # the smaller tail, or one not much larger
    work.log_tail = -INFINITY
    cdef double top = work.greatest if work.side > 0 else -work.least
    x *= work.side
    # Where the saddle point would overflow, so would the logarithm of the tail, or nearly.
    cdef double edge = GREATEST * top * top if top > 0.0 else -LEAST * (work.total_shape + 1.0)
    if x > edge:
        return False

    cdef Crossing at = find_saddle(work, x, top)
    cdef double height = centre(work, &at, x, &f)
    f.pairs, f.stride = pairs, stride
    if pairs != NULL:
        for t in range(work.count):
            clear(t + 1, pairs + t * stride)
    follow_path(work, &f)
    scale_derivatives(work, &f)
    work.integrals += 1
    work.unit = at.s
    work.log_tail = height + log(at.gap * f.tail / M_PI)
    if work.log_tail > 0.0:
        work.log_tail = 0.0
    return True
