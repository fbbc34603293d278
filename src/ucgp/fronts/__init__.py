"""Several objectives: limits on some, an order of priority, the payoff table and the Pareto front."""
