"""Seeded geometric programs with discrete variables. Each is feasible, and convex once those are relaxed."""

import numpy as np

from benchmarks import instances
from benchmarks.peers import Problem

Discrete = tuple[Problem, dict[int, str | list[float]]]
LIBRARY = [1.0, 2.0, 4.0, 8.0, 16.0]
MOST_UNITS = 6


def cells(gates: int, seed: int = 0) -> Discrete:
    """``instances.circuit`` with each gate's size taken from a library; the times have no bounds."""
    return Problem(*instances.circuit(gates, seed)), dict.fromkeys(range(gates), LIBRARY)


def batch_plant(stages: int, seed: int = 0) -> Discrete:
    """The cheapest plant that makes stages // 2 products in turn within a horizon.

    Variables: each stage's count of parallel units, then their volumes, then each product's batch
    size, then its cycle time.
    """
    rng = np.random.default_rng(seed)
    products = max(2, stages // 2)
    volume, batch, cycle = stages, 2 * stages, 2 * stages + products
    room, hours = rng.uniform(1, 6, (products, stages)), rng.uniform(1, 12, (products, stages))
    hours *= rng.uniform(0.4, 1.6, stages)
    price, demand = rng.uniform(200, 600, stages), rng.uniform(1, 3, products)
    smallest, largest = 300.0, 3000.0
    # The horizon is twice what the largest plant needs
    demand /= 2 * demand @ (hours.max(axis=1) / MOST_UNITS * room.max(axis=1) / largest)
    rows = [[(price[j], {j: 1.0, volume + j: 0.6}) for j in range(stages)]]
    for i, j in np.ndindex(products, stages):
        rows.append([(room[i, j], {batch + i: 1.0, volume + j: -1.0})])
        rows.append([(hours[i, j], {j: -1.0, cycle + i: -1.0})])
    rows.append([(demand[i], {cycle + i: 1.0, batch + i: -1.0}) for i in range(products)])
    counts = [stages, stages, 2 * products]
    lower, upper = np.repeat([1.0, smallest, 0.0], counts), np.repeat([MOST_UNITS, largest, np.inf], counts)
    arrays = instances._assemble(rows, cycle + products)
    return Problem(*arrays, None, lower, upper), dict.fromkeys(range(stages), "integer")
