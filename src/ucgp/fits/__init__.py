"""Fits of monomials and posynomials to data."""
