"""One model at many points: the grid, its chunks, where they are solved, and the table of results."""
