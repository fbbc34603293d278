"""Linear programming by the simplex method."""
