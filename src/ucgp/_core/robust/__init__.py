"""The worst case of a sum of terms over a robust set."""
