"""Models that are solved over scenarios: those with recourse, with listed scenarios, or with samples."""
