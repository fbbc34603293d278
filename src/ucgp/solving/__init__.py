"""The one path from a compiled model and some points to their answers."""
