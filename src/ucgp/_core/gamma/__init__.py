"""The distribution of a weighted sum of independent gamma variables."""
