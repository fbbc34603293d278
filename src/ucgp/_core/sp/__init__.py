"""Signomial programs, and rows of their own kind."""
