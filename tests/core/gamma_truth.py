"""Tails of gamma sums in mpmath, by three methods that use no contour. Each gives (lower, upper)."""

import mpmath as mp


def by_partial_fractions(weights, threshold, digits=150):
    """Exponential variables with distinct weights. The terms cancel, hence the digits."""
    with mp.workdps(digits):
        side = 1 if threshold >= 0 else -1
        weights = [mp.mpf(weight) for weight in weights]
        far = mp.fsum(
            mp.exp(-threshold / weight) * mp.fprod(weight / (weight - w) for w in weights if w != weight)
            for weight in weights
            if side * weight > 0
        )
        return (1 - far, far)[::side]


def by_series(weights, shapes, threshold, terms=300):
    """Positive weights of like size: Moschopoulos's mixture of gamma variables on the least weight."""
    with mp.workdps(40):
        least = mp.mpf(min(weights))
        x, total = threshold / least, mp.fsum(shapes)
        ratios = [1 - least / weight for weight in weights]
        shares = [mp.fprod((1 - ratio) ** shape for ratio, shape in zip(ratios, shapes, strict=True))]
        running = [mp.mpf(0)] * len(ratios)
        for n in range(1, terms):
            running = [ratio * (old + shares[-1]) for ratio, old in zip(ratios, running, strict=True)]
            shares.append(mp.fdot(shapes, running) / n)
        assert abs(1 - mp.fsum(shares)) < 1e-24
        lower, below = 0, mp.gammainc(total, 0, x, regularized=True)
        step = mp.exp(total * mp.log(x) - x - mp.loggamma(total + 1))
        for n, share in enumerate(shares):
            lower += share * below
            below -= step
            step *= x / (total + n + 1)
        return lower, 1 - lower


def by_convolution(weights, shapes, threshold):
    """Two variables, with the first weight and the threshold positive: an integral over the second."""
    with mp.workdps(25):
        (w, v), (a, b) = map(mp.mpf, weights), map(mp.mpf, shapes)
        end = min(threshold / v, 80 + 3 * b) if v > 0 else 80 + 3 * b

        def integrand(u):  # in u = g^b, which takes away the density's singularity
            g = u ** (1 / b)
            return mp.exp(-g) * mp.gammainc(a, 0, max(threshold - v * g, 0) / w, regularized=True)

        scales = (threshold / abs(v), w / abs(v), 1)
        breaks = {scale * factor for scale in scales for factor in (1e-12, 1e-3, 1, 30)}
        points = [0, *sorted(g**b for g in breaks if g < end), end**b]
        lower = mp.quad(integrand, points) / mp.gamma(b + 1)
        return lower, 1 - lower
