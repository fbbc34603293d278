"""Derivatives of an optimum, by the implicit function theorem on its optimality conditions."""
