"""What all the plots share."""

from typing import Any

from ucgp.extras import optional

FIGURE_SIZE = (7, 4.5)  # inches
RISING, FALLING = "#d1603d", "#2f6f9f"  # colours that are told apart without seeing red or green


def plain(text: object) -> str:
    """Matplotlib would read a name between dollar signs as a formula."""
    return "".join(letter if letter.isprintable() else " " for letter in str(text)).replace("$", r"\$")


def axis_title(name: str, label: str = "", units: str = "") -> str:
    """Such as `wing area, S [m^2]`."""
    return (f"{label}, {name}" if label and label != name else name) + f" [{units}]" * bool(units)


def new_axes(**options: Any) -> Any:
    pyplot = optional("matplotlib.pyplot", "a plot")
    return pyplot.subplots(figsize=FIGURE_SIZE, layout="constrained", subplot_kw=options)[1]
