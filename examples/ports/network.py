"""The data of the ports model, and its four CSV tables."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ucgp import ModelError
from ucgp.files.tables import read_table, write_table

DIRECTIONS = ("export", "import")
LAWS = ("fixed", "chisquare")
ALL = -1  # in the place of a centre or a port: the sum over all of them


@dataclass(frozen=True)
class Demands:
    """One entry a demand. A chi-square one has its mean as its degrees of freedom, and a level."""

    direction: np.ndarray
    centre: np.ndarray
    group: np.ndarray
    mean: np.ndarray
    level: np.ndarray  # NaN for a fixed demand


@dataclass(frozen=True)
class Capacities:
    """One entry a limit on a group's exports and imports together, through one port or through all."""

    port: np.ndarray
    group: np.ndarray
    most: np.ndarray


@dataclass(frozen=True)
class Network:
    centres: list[str]
    ports: list[str]
    groups: list[str]
    prices: np.ndarray  # centres x ports x groups: the least price of a unit
    spreads: np.ndarray  # the mean of the exponential amount on top of it, or 0
    demands: Demands
    capacities: Capacities
    budgets: np.ndarray  # by group
    budget_levels: np.ndarray


def read_network(folder):
    """From prices.csv, demands.csv, capacities.csv and budgets.csv."""
    folder = Path(folder)
    table = read_table(folder / "prices.csv", ["centre", "port", "group", "price", "spread"])
    axes = {key: list(dict.fromkeys(table.texts(key))) for key in ("centre", "port", "group")}
    centres, ports, groups = axes.values()
    routes = tuple(_places(table, key, names) for key, names in axes.items())
    _once_each(table, routes, axes.values())
    prices, spreads = np.zeros((2, len(centres), len(ports), len(groups)))
    prices[routes], spreads[routes] = _amounts(table, "price"), _amounts(table, "spread", 0.0)

    table = read_table(folder / "demands.csv", ["direction", "centre", "group", "demand", "law", "level"])
    random = _places(table, "law", LAWS, blank=0) == 1
    demands = Demands(
        _places(table, "direction", DIRECTIONS),
        _places(table, "centre", centres, blank=ALL),
        _places(table, "group", groups),
        _amounts(table, "demand"),
        _levels(table, random),
    )

    table = read_table(folder / "capacities.csv", ["port", "group", "capacity"])
    capacities = Capacities(
        _places(table, "port", ports, blank=ALL), _places(table, "group", groups), _amounts(table, "capacity")
    )

    table = read_table(folder / "budgets.csv", ["group", "budget", "level"])
    places = _places(table, "group", groups)
    _once_each(table, (places,), [groups])
    budgets, levels = _amounts(table, "budget"), _levels(table, spreads.any(axis=(0, 1))[places])
    order = places.argsort()
    return Network(
        centres, ports, groups, prices, spreads, demands, capacities, budgets[order], levels[order]
    )


def write_network(network, folder):
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    demands, capacities = network.demands, network.capacities
    centres, ports, groups = (
        np.array([*names, ""]) for names in (network.centres, network.ports, network.groups)
    )
    i, j, t = np.indices(network.prices.shape).reshape(3, -1)
    tables = {
        "prices": {
            "centre": centres[i],
            "port": ports[j],
            "group": groups[t],
            "price": network.prices.ravel(),
            "spread": network.spreads.ravel(),
        },
        "demands": {
            "direction": np.array(DIRECTIONS)[demands.direction],
            "centre": centres[demands.centre],
            "group": groups[demands.group],
            "demand": demands.mean,
            "law": np.where(np.isnan(demands.level), *LAWS),
            "level": demands.level,
        },
        "capacities": {
            "port": ports[capacities.port],
            "group": groups[capacities.group],
            "capacity": capacities.most,
        },
        "budgets": {"group": groups[:-1], "budget": network.budgets, "level": network.budget_levels},
    }
    for name, columns in tables.items():
        write_table(
            folder / f"{name}.csv",
            list(columns),
            zip(*(each.tolist() for each in columns.values()), strict=True),
        )


def _places(table, column, names, blank=None):
    """Each cell's place among the names, whatever its letter case."""
    known = {name.casefold(): place for place, name in enumerate(names)}
    known |= {name: place for place, name in enumerate(names)} | ({} if blank is None else {"": blank})
    cells = table.texts(column) if blank is None or column in table else [""] * len(table)
    places = [known.get(cell, known.get(cell.casefold())) for cell in cells]
    for line, cell, place in zip(table.lines, cells, places, strict=True):
        if place is None:
            raise ModelError(
                f"{table.source}: line {line}: unknown {column} {cell!r}; expected one of {', '.join(names)}"
            )
    return np.array(places)


def _amounts(table, column, empty=None):
    amounts = table.numbers(column, empty) if empty is None or column in table else np.full(len(table), empty)
    _refuse(table, amounts < 0, f"the {column} is negative")
    return amounts


def _levels(table, needed):
    levels = _amounts(table, "level", np.nan)
    _refuse(table, needed & ~((levels > 0) & (levels < 1)), "a random amount needs a level between 0 and 1")
    return np.where(needed, levels, np.nan)


def _once_each(table, places, axes):
    counts = np.zeros([len(names) for names in axes], int)
    np.add.at(counts, places, 1)
    _refuse(table, counts[places] > 1, "another line is about the same thing")
    if not counts.all():
        lacking = (names[place] for names, place in zip(axes, np.argwhere(counts == 0)[0], strict=True))
        raise ModelError(f"{table.source}: there is no line for {', '.join(lacking)}")


def _refuse(table, wrong, reason):
    if wrong.any():
        raise ModelError(f"{table.source}: line {table.lines[wrong.argmax()]}: {reason}")
