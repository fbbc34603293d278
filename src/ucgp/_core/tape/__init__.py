"""A model's expressions as flat instructions, with their values and derivatives."""
