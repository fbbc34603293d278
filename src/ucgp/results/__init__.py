"""Solutions by name, with their reports."""
