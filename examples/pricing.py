"""Price and order quantity for the best profit that can be believed in, written as revenue minus costs.

The data are the linear case of Shiraz, Tavana, Di Caprio and Fukuyama (2016), section 5.
"""

import ucgp
from ucgp import uncertain

price, quantity = ucgp.variables("price quantity")
market = uncertain.Linear(15_000, 18_000, name="market")
setup = uncertain.Linear(55, 65, name="setup")
purchase = uncertain.Linear(5, 6, name="purchase")
carrying = uncertain.Linear(0.2, 0.3, name="carrying")

demand = market * price**-1.2
unit_cost = purchase * quantity**-0.01
revenue = price * demand
costs = unit_cost * demand + setup * demand / quantity + 0.5 * carrying * unit_cost * quantity

model = ucgp.Model(maximize=revenue - costs, objective_level="level", level=0.75, name="pricing")

if __name__ == "__main__":
    print(model.solve())
    print("\nbelief   profit   price  quantity")
    for level in (0.25, 0.5, 0.75, 0.9):
        best = model.solve(level=level)
        print(f"{level:6.2f} {best.objective:8.2f} {best[price]:7.2f} {best[quantity]:9.2f}")
