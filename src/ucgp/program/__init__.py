"""Programs as flat arrays, and their solver."""
