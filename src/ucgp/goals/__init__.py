"""Lexicographic goal programs, in the model's own variables.

`reading` turns a problem into `Excesses`, and `sequence` solves their priorities in order.
"""
