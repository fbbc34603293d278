"""The error for a wrong model or call. How a solve ended is a status, never an exception."""


class ModelError(ValueError):
    """A model, a program, a file or an argument is wrong; the message names the cause."""
