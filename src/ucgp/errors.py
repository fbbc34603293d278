"""The error for a wrong model or call. How a solve ended is a status, never an exception."""

from collections.abc import Iterable


class ModelError(ValueError):
    """A model, a program, a file or an argument is wrong; the message names the cause."""


class NoExactForm(ModelError):
    """A row has no exact form, so only sampling can solve the model."""

    def __init__(self, cause: str, rows: Iterable[int]):
        self.rows = tuple(
            sorted(set(map(int, rows)))
        )  # of the problem; others may be refused once these are gone
        super().__init__(cause, self.rows)
        self.has_samples = False

    def __str__(self) -> str:
        if self.has_samples:
            return (
                f"{self.args[0]}. Its samples give no front and no crisp program, and a sweep uses them only "
                "if the model needs them at its own values"
            )
        return f"{self.args[0]}. To solve it by sampling, give the model samples, such as samples = 4096"
