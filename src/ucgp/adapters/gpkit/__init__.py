"""GPkit's models, from either of its distributions: `gpkit` and `gpkit-core`."""
