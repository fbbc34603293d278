"""The table of row functions: all that the engines know of a kind of row."""
