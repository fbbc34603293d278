"""El-Dash's model of exports and imports through ports. Run `python -m examples.ports --help`."""
