"""The release. A sweep's folder records it."""

__version__ = "0.2.0"
