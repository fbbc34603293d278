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

    # A group's probability is a function of its random weights and its threshold, each tied to the flows.
    ties, offsets = [], []
    for group, budget in enumerate(network.budgets):
        routes = groups[[group]].indices
        random = routes[spreads[routes] > 0]
        floor = network.prices.ravel()[routes] @ traffic[routes]
        ties += [sp.diags(spreads[random]) @ traffic[random], sp.csr_array(-floor[None])]
        offsets.append(np.append(np.zeros(len(random)), budget))
    kernels = [_kernel(ca, len(offset)) for offset in offsets]
    ties, offsets, goals = sp.vstack(ties), np.concatenate(offsets), len(kernels)
    linear = sp.vstack([problem.rows, costs])
    tied = sp.bmat(
        [[linear, sp.csr_array((linear.shape[0], goals)), None], [-ties, None, sp.eye(len(offsets))]]
    )
    linear, tied = ca.DM(sp.csc_matrix(linear)), ca.DM(sp.csc_matrix(tied))

    quiet = {"print_level": 0, "sb": "yes", "mu_strategy": "adaptive", "bound_relax_factor": 0.0}
    z, weights = ca.SX.sym("z", count), ca.SX.sym("weights", count)
    first = {"x": z, "p": weights, "f": ca.dot(weights, z), "g": ca.mtimes(linear, z)}
    constant = {"jac_d_constant": "yes", "hessian_constant": "yes"}
    first = ca.nlpsol("linear", "ipopt", first, {"print_time": False, "ipopt": quiet | constant})

    z, none, prices = (
        ca.MX.sym("z", tied.shape[1]),
        ca.MX.sym("p", 0),
        ca.MX.sym("prices", tied.shape[0] + goals),
    )
    shortfalls = z[count : count + goals]
    parts = ca.vertsplit(z[count + goals :], np.cumsum([0, *(each.size1_in(0) for each in kernels)]).tolist())
    values, gradients, hessians = zip(
        *(kernel(part) for kernel, part in zip(kernels, parts, strict=True)), strict=True
    )
    rows = ca.vertcat(ca.mtimes(tied, z), network.budget_levels - ca.vertcat(*values) - shortfalls)
    slopes = ca.horzcat(ca.MX(goals, count), -ca.DM.eye(goals), -ca.diagcat(*(each.T for each in gradients)))
    bends = (-prices[tied.shape[0] + goal] * ca.triu(each) for goal, each in enumerate(hessians))
    hessian = ca.diagcat(ca.MX(count + goals, count + goals), *bends)
    options = {
        "print_time": False,
        "no_nlp_grad": True,
        "calc_lam_p": False,
        "jac_g": ca.Function("jac_g", [z, none], [rows, ca.vertcat(tied, slopes)]),
        "hess_lag": ca.Function("hess_lag", [z, none, ca.MX.sym("scale"), prices], [hessian]),
        "ipopt": quiet | {"mu_strategy": "monotone", "mu_init": 1e-5, "bound_push": 1e-4, "max_iter": 500},
    }
    last = ca.nlpsol("chances", "ipopt", {"x": z, "f": ca.sum1(shortfalls), "g": rows}, options)

    def run():
        held, point = [np.inf, np.inf], np.ones(count)
        for level, cost in enumerate(costs):
            found = first(x0=point, p=cost, lbx=0, ubg=np.append(problem.row_upper, held))
            assert first.stats()["success"]
            held[level], point = float(found["f"]) + SLACK, found["x"]
        found = last(
            x0=np.concatenate([start, np.ones(goals), ties @ start + offsets]),
            lbx=0,
            lbg=np.concatenate([np.full(linear.shape[0], -np.inf), offsets, np.full(goals, -np.inf)]),
            ubg=np.concatenate([problem.row_upper, held, offsets, np.zeros(goals)]),
        )
        assert last.stats()["success"]
        return [*held, float(found["f"])]

    run.kernels = kernels  # CasADi keeps no reference to them
    return run


def _kernel(ca, size):
    """ucgp's probability, of the weights and the threshold, with its derivatives as further outputs."""

    class Kernel(ca.Callback):
        point = None

        def get_n_out(self):
            return 3

        def get_sparsity_in(self, place):
            return ca.Sparsity.dense(size)

        def get_sparsity_out(self, place):
            return ca.Sparsity.dense(*[(1, 1), (size, 1), (size, size)][place])

        def eval(self, arguments):
            point = arguments[0].full().ravel()
            if not np.array_equal(point, self.point):
                found = probability(point[:-1], 1.0, point[-1], hessian=True)
                parts = found.value, np.append(found.gradient, found.slope), found.hessian
                self.point, self.outputs = point, [ca.DM(part) for part in parts]
            return self.outputs

    kernel = Kernel()
    kernel.construct("probability", {})
    return kernel
