"""LDLᵀ factors of symmetric quasi-definite matrices, and the orderings that keep them sparse."""
