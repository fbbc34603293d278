"""The ports model written out by hand for HiGHS and Ipopt, from the network's arrays alone."""

import numpy as np
import scipy.sparse as sp
from scipy.stats import chi2

from examples.ports.model import capacity_sums, demand_sums, group_sums
from tests.core.linear_programs import Problem
from ucgp.program.gamma_sums import probability

SLACK = 1e-7  # by which Ipopt may pass a finished priority


def linear_levels(network):
    """The program in the flows and the deviations, and the costs of the first two priorities."""
    demands, limits = network.demands, network.capacities.most
    needs = np.where(np.isnan(demands.level), demands.mean, chi2.ppf(demands.level, demands.mean))
    loads = capacity_sums(network)
    sums = sp.vstack([-demand_sums(network), sp.hstack([loads, loads])])
    rows = sp.csr_array(sp.hstack([sums, -sp.eye(sums.shape[0])]))
    count, flows = rows.shape[1], sums.shape[1]
    costs = np.zeros((2, count))
    costs[0, flows : flows + len(needs)] = costs[1, flows + len(needs) :] = 1
    free = np.full(count, np.inf)
    return Problem(
        costs[0], rows, -free[: rows.shape[0]], np.append(-needs, limits), np.zeros(count), free
    ), costs


def through_highs(problem, costs):
    """Each level from the basis before, with the earlier ones held by a row. Gives the last point too."""
    highs, columns, achievement = problem.highs(), np.arange(costs.shape[1], dtype=np.int32), []
    for level, cost in enumerate(costs):
        if level:
            held = costs[level - 1].nonzero()[0].astype(np.int32)
            highs.addRow(-np.inf, achievement[-1], len(held), held, costs[level - 1][held])
        highs.changeColsCost(len(cost), columns, cost)
        highs.run()
        achievement.append(highs.getObjectiveValue())
    return achievement, np.array(highs.getSolution().col_value)


def through_ipopt(network):
    """A function that solves the three levels and returns the achievement. Its set-up is done here.

    Ipopt gets exact sparse Hessians. Since the probabilities are flat at its own second point, it also gets,
    at no charge, the plan of least mean cost as the start of the third level.
    """
    import casadi as ca

    problem, costs = linear_levels(network)
    count, groups, spreads = costs.shape[1], group_sums(network), network.spreads.ravel()
    traffic = sp.hstack(
        [sp.eye(len(spreads))] * 2 + [sp.csr_array((len(spreads), count - 2 * len(spreads)))]
    ).tocsr()
    mean_cost = (network.prices.ravel() + spreads) @ traffic
    start = through_highs(problem, np.vstack([costs, mean_cost]))[1]

    z, shortfalls = ca.MX.sym("z", count), ca.MX.sym("shortfalls", len(network.groups))
    linear = ca.mtimes(ca.DM(sp.csc_matrix(sp.vstack([problem.rows, costs]))), z)
    kernels, sums, ties, chances, starts = [], [], [], [], []
    for group, budget in enumerate(network.budgets):
        routes = groups[[group]].indices
        random = routes[spreads[routes] > 0]
        floor = network.prices.ravel()[routes] @ traffic[routes]
        matrix = sp.csc_matrix(sp.vstack([sp.diags(spreads[random]) @ traffic[random], -floor[None]]))
        offset = np.append(np.zeros(len(random)), budget)
        sums.append(ca.MX.sym("sums", len(offset)))
        ties.append(sums[-1] - ca.mtimes(ca.DM(matrix), z) - offset)
        starts.append(matrix @ start + offset)
        kernels.append(_kernel(ca, len(offset)))
        value, gradient, hessian, here = kernels[-1](sums[-1])
        step = sums[-1] - here  # zero, but it carries the derivatives
        chances.append(value + ca.dot(gradient, step) + ca.bilin(hessian, step, step) / 2)

    quiet = {"print_level": 0, "sb": "yes", "mu_strategy": "adaptive", "bound_relax_factor": 0.0}
    weights = ca.MX.sym("weights", count)
    first = {"x": z, "p": weights, "f": ca.dot(weights, z), "g": linear}
    first = ca.nlpsol("linear", "ipopt", first, {"print_time": False, "ipopt": quiet})
    rows = ca.vertcat(linear, *ties, network.budget_levels - ca.vertcat(*chances) - shortfalls)
    last = {"x": ca.vertcat(z, shortfalls, *sums), "f": ca.sum1(shortfalls), "g": rows}
    near = {"mu_strategy": "monotone", "mu_init": 1e-5, "bound_push": 1e-4, "max_iter": 500}
    last = ca.nlpsol(
        "chances", "ipopt", last, {"print_time": False, "calc_lam_p": False, "ipopt": quiet | near}
    )
    tied, groups = sum(map(len, starts)), len(network.groups)

    def run():
        held, point = [np.inf, np.inf], np.ones(count)
        for level, cost in enumerate(costs):
            found = first(x0=point, p=cost, lbx=0, ubg=np.append(problem.row_upper, held))
            assert first.stats()["success"]
            held[level], point = float(found["f"]) + SLACK, found["x"]
        found = last(
            x0=np.concatenate([start, np.ones(groups), *starts]),
            lbx=0,
            lbg=np.concatenate([np.full(linear.numel(), -np.inf), np.zeros(tied), np.full(groups, -np.inf)]),
            ubg=np.concatenate([problem.row_upper, held, np.zeros(tied + groups)]),
        )
        run.stats = last.stats()
        return [*held, float(found["f"])]

    run.kernels = kernels  # CasADi keeps no reference to them
    return run


def _kernel(ca, size):
    """ucgp's probability, of the weights and the threshold, with its derivatives as further outputs."""

    class Kernel(ca.Callback):
        point = None

        def get_n_out(self):
            return 4

        def get_sparsity_in(self, place):
            return ca.Sparsity.dense(size)

        def get_sparsity_out(self, place):
            return ca.Sparsity.dense(*[(1, 1), (size, 1), (size, size), (size, 1)][place])

        def eval(self, arguments):
            point = arguments[0].full().ravel()
            if not np.array_equal(point, self.point):
                found = probability(point[:-1], 1.0, point[-1], hessian=True)
                parts = found.value, np.append(found.gradient, found.slope), found.hessian, point
                self.point, self.outputs = point, [ca.DM(part) for part in parts]
            return self.outputs

    kernel = Kernel()
    kernel.construct("probability", {"enable_fd": True, "is_diff_in": [False], "is_diff_out": [False] * 4})
    return kernel
