"""What a user writes: variables, distributions, expressions, constraints and goals."""
