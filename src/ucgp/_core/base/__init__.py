"""What every kernel stands on: memory, the clock and vector instructions."""
