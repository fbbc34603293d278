"""Sequential linear-quadratic programming in the model's own variables, which may be zero or negative."""
