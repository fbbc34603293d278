"""A plan's flows, congestion and budgets, as text and as a picture."""

import numpy as np

from ucgp.results.report import Section, as_text, shortened

_AIMS = ("demands", "capacities", "budgets")
_ALL_PORTS = "all ports"


def report(network, solution):
    proofs = ("proved optimal" if proved else "the best found" for proved in solution.proved)
    reached = [
        (aim, f"{value:.6g}", proof)
        for aim, value, proof in zip(_AIMS, solution.achievement, proofs, strict=True)
    ]
    sections = [
        Section(("priority", "shortfall", "status"), reached),
        _budgets(network, solution.goals["budget"]),
        _congestion(network, solution.goals["capacity"]),
        _flows(network, solution),
    ]
    return as_text([f"status: {solution.status}"], [shortened(each) for each in sections if each.rows], [])


def _budgets(network, goal):
    levels, chances = _chances(network, goal)
    rows = zip(network.groups, goal.target, goal.value, levels, chances, strict=True)
    header = ("group", "budget", "cost at the level", "level", "probability")
    return Section(
        header,
        [
            (name, f"{most:.1f}", f"{cost:.1f}", f"{level:g}", f"{chance:.6f}")
            for name, most, cost, level, chance in rows
        ],
    )


def _chances(network, goal):
    """A group with fixed prices keeps its budget for certain, or not at all."""
    fixed = np.isnan(network.budget_levels)
    return np.where(fixed, 1.0, network.budget_levels), np.where(
        fixed, goal.met, 0.0 if fixed.all() else goal.probability
    )


def _congestion(network, goal):
    """The capacities that are full or passed, the worst first."""
    ports, capacities = [*network.ports, _ALL_PORTS], network.capacities
    rows = [
        (
            ports[capacities.port[k]],
            network.groups[capacities.group[k]],
            *(f"{each[k]:.1f}" for each in (goal.value, goal.target, goal.over)),
        )
        for k in np.argsort(-goal.over, kind="stable")
        if goal.under[k] == 0
    ]
    return Section(("full or congested", "group", "load", "capacity", "over"), rows)


def _flows(network, solution):
    exports, imports = solution["exports"], solution["imports"]
    rows = [
        (
            network.centres[i],
            network.ports[j],
            network.groups[t],
            f"{exports[i, j, t]:.1f}",
            f"{imports[i, j, t]:.1f}",
        )
        for i, j, t in np.argwhere(exports + imports)
    ]
    return Section(("centre", "port", "group", "exports", "imports"), rows)


def plot(network, solution):
    """A matplotlib figure: the traffic on each route, the load on each capacity, and the budgets' chances."""
    from matplotlib.colors import TwoSlopeNorm
    from matplotlib.figure import Figure

    rows = max(len(network.centres), len(network.ports) + 1)
    figure = Figure(figsize=(14, min(3 + 0.18 * rows, 12)), layout="constrained")
    flows, loads, budgets = figure.subplots(1, 3, width_ratios=(4, 3.4, 2.6))

    traffic = (solution["exports"] + solution["imports"]).sum(axis=2)
    image = flows.imshow(traffic, cmap="Blues", aspect="auto", vmin=0)
    figure.colorbar(image, label="exports and imports, all groups")
    _label(flows, "Traffic by route", network.ports, network.centres)

    goal, capacities = solution.goals["capacity"], network.capacities
    shares = np.full((len(network.ports) + 1, len(network.groups)), np.nan)
    shares[capacities.port, capacities.group] = 100 * goal.value / np.maximum(goal.target, 1e-9)
    norm = TwoSlopeNorm(100, 0, min(max(np.nanmax(shares), 110), 200))
    figure.colorbar(
        loads.imshow(shares, cmap="RdBu_r", norm=norm, aspect="auto"), label="load, % of capacity"
    )
    for (port, group), share in np.ndenumerate(shares) if shares.size <= 120 else ():
        if np.isfinite(share):
            colour = "white" if abs(norm(share) - 0.5) > 0.3 else "black"
            loads.text(
                group, port, f"{share:.0f}" if share < 1e4 else "∞", ha="center", va="center", color=colour
            )
    loads.axhline(len(network.ports) - 0.5, color="black", linewidth=1)
    _label(loads, "Congestion", network.groups, [*network.ports, _ALL_PORTS])

    goal, places = solution.goals["budget"], np.arange(len(network.groups))
    levels, chances = _chances(network, goal)
    bars = budgets.bar(places, chances, color=np.where(goal.met, "#4393c3", "#d6604d"))
    budgets.bar_label(bars, fmt="{:.3g}", label_type="center" if chances.min() > 0.1 else "edge")
    budgets.hlines(levels, places - 0.48, places + 0.48, color="black", label="level asked for")
    budgets.set(ylim=(0, 1.15), yticks=np.linspace(0, 1, 6), ylabel="probability")
    budgets.legend(loc="upper right", frameon=False)
    _label(budgets, "Keeping within the budget", network.groups)
    return figure


def _label(axes, title, columns, rows=None):
    axes.set_title(title)
    axes.set_xticks(range(len(columns)), columns, rotation=45, ha="right", parse_math=False)
    if rows:
        axes.set_yticks(range(len(rows)), rows, parse_math=False)
