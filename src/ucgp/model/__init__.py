"""Expressions, constraints, uncertain variables, models and their solutions."""
