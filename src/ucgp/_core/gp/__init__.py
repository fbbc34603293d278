"""The engine for geometric programs, in the variables y = log x."""
