"""From a model's inputs to its answers: tape, solver, check and derivatives in one call without the GIL."""
