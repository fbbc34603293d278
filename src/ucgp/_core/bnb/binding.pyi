from ucgp._core.table import CheckedProgram

def bound_under(
    table: CheckedProgram, cutoff: float, in_logarithms: bool, node_limit: int, most_open: int = 0
) -> tuple[float, int]: ...
