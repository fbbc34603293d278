"""Model files in TOML or JSON, and the CSV tables beside them."""
