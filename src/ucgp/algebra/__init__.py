"""Sums of terms over numbered atoms, and what the atoms stand for."""
