"""Branch and bound, on discrete values and on ranges."""
