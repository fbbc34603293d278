"""Seeded networks of any size."""

import numpy as np

from .network import ALL, Capacities, Demands, Network


def invented_network(centres=20, ports=10, groups=5, seed=0):
    """Prices grow with distance, and a quarter of them are exponential. Half the demands are chi-square.

    The first group outgrows its transport and the second its ports, and the budgets run from tight to easy.
    """
    rng = np.random.default_rng(seed)
    shape = centres, ports, groups
    inland, coast = (
        rng.uniform(0, 1, (centres, 2)),
        np.column_stack((np.linspace(0, 1, ports), np.zeros(ports))),
    )
    distances = np.linalg.norm(inland[:, None] - coast, axis=2)[..., None]
    means = (3 + 8 * distances) * rng.uniform(0.8, 1.2, shape) * rng.uniform(0.7, 1.5, groups)
    random = rng.permutation(means.size).reshape(shape) < means.size // 4
    # An open price is lower on average than a contracted one.
    spreads = (random * means * rng.uniform(0.3, 0.6, shape)).round(2)
    prices = (means * np.where(random, 0.9, 1.0) - spreads).round(2)

    sizes = rng.integers(10, 60, (2, centres, groups)).astype(float)
    levels = np.where(rng.random(sizes.size) < 0.5, 0.9, np.nan)
    demands = Demands(*np.indices(sizes.shape).reshape(3, -1), sizes.ravel(), levels)
    needs = (sizes + ~np.isnan(levels).reshape(sizes.shape) * 1.3 * np.sqrt(2 * sizes)).sum(axis=0)

    room = np.where(np.arange(groups) == 1, 0.95, 1.4) * needs.sum(axis=0)
    berths = rng.dirichlet(np.full(ports, 8.0), groups).T * room
    transport = np.where(np.arange(groups) == 0, 0.9, 1.2) * needs.sum(axis=0)
    port, group = np.indices((ports + 1, groups)).reshape(2, -1)
    capacities = Capacities(
        np.where(port == ports, ALL, port), group, np.vstack((berths, transport)).ravel().round()
    )

    cheapest = ((prices + spreads).min(axis=1) * needs).sum(axis=0)
    budgets = (cheapest * np.linspace(1.03, 1.15, groups)).round()
    names = (
        [f"{kind} {n + 1}" for n in range(count)]
        for kind, count in zip(("centre", "port", "group"), shape, strict=True)
    )
    budget_levels = np.where(spreads.any(axis=(0, 1)), 0.9, np.nan)
    return Network(*names, prices, spreads, demands, capacities, budgets, budget_levels)
