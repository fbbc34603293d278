"""Sums of terms over numbered atoms: the arithmetic of writing and compiling a model."""
