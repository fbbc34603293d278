"""Exports and imports by centre, port and group of goods, under three priorities."""

import numpy as np
from scipy.sparse import csr_array

import ucgp
from ucgp import Goal, random

from .network import ALL


def ports_model(network, priorities=3):
    """First meet the demands, then keep within the capacities, then keep each group within its budget."""
    exports, imports = ucgp.variables("exports imports", network.prices.shape, lower=0)
    traffic = (exports + imports).reshape(-1)
    served, demands, goals = (
        demand_sums(network) @ ucgp.stack([exports, imports]).reshape(-1),
        network.demands,
        {},
    )

    if (fixed := np.isnan(demands.level)).any():
        goals["demand"] = Goal(served[fixed] >= demands.mean[fixed], priority=1)
    if not fixed.all():
        orders = random.ChiSquare(demands.mean[~fixed], name="orders")
        goals["random demand"] = Goal(served[~fixed] >= orders, priority=1, level=demands.level[~fixed])

    goals["capacity"] = Goal(capacity_sums(network) @ traffic <= network.capacities.most, priority=2)

    by_group, spreads = group_sums(network), network.spreads.ravel()
    costs = by_group @ (network.prices.ravel() * traffic)
    if len(routes := spreads.nonzero()[0]):
        surcharge = random.Exponential(0, spreads[routes], name="surcharge")
        costs = costs + by_group[:, routes] @ (surcharge * traffic[routes])
    levels = np.nan_to_num(network.budget_levels, nan=0.5)  # a group with fixed prices ignores its level
    goals["budget"] = Goal(costs <= network.budgets, priority=3, level=levels)
    return ucgp.Model(
        goals={name: goal for name, goal in goals.items() if goal.priority <= priorities}, name="ports"
    )


def demand_sums(network):
    """Demands x flows, for the exports followed by the imports."""
    demands = network.demands
    keys = zip(demands.direction, demands.centre, demands.group, strict=True)
    return _sums((2, *network.prices.shape), [(way, centre, ALL, group) for way, centre, group in keys])


def capacity_sums(network):
    keys = zip(network.capacities.port, network.capacities.group, strict=True)
    return _sums(network.prices.shape, [(ALL, port, group) for port, group in keys])


def group_sums(network):
    return _sums(network.prices.shape, [(ALL, ALL, group) for group in range(len(network.groups))])


def _sums(shape, keys):
    """A matrix that adds up, for each key, the elements of an array that it picks."""
    places = np.arange(np.prod(shape)).reshape(shape)
    picked = [places[tuple(slice(None) if index == ALL else index for index in key)].ravel() for key in keys]
    starts = np.cumsum([0, *map(len, picked)])
    return csr_array((np.ones(starts[-1]), np.concatenate(picked), starts), (len(keys), places.size))
