"""Goal programs: the priorities in order, each from several starts."""
