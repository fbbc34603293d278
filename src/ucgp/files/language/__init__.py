"""The expressions of a model file: tokens, a syntax tree, and its value. Nothing is run as code."""
