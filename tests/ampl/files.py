"""Small .nl files, written as records so that each has a text and a binary form."""

import struct


class Short(int):
    pass


def header(n, m, n_linear, *, objectives=1, common=0, nonlinear=None, discrete=(0, 0, 0, 0, 0)):
    """Lines 2 to 10. {arithmetic} is left for `written`."""
    rows = [
        (n, m, objectives, 0, 0), (m, objectives), (0, 0), nonlinear or (n, n, n), (0, 0, "{arithmetic}", 1),
        discrete, (n_linear, 0), (0, 0), (common, 0, 0, 0, 0),
    ]  # fmt: skip
    return "".join(f" {' '.join(map(str, row))}\n" for row in rows)


def written(head, records, form="text"):
    """A record is a tuple: perhaps a letter, and then whole numbers, floats and names."""
    if form == "text":
        lines = [
            (record[0] + " ".join(map(str, record[1:])))
            if isinstance(record[0], str) and not record[0].isdigit()
            else " ".join(map(str, record))
            for record in records
        ]
        return ("g3 1 1 0\n" + head.format(arithmetic=0) + "".join(f"{line}\n" for line in lines)).encode()
    order = "<" if form == "binary" else ">"
    data = b"b3 1 1 0\n" + head.format(arithmetic=1 if form == "binary" else 2).encode()
    for record in records:
        for place, item in enumerate(record):
            if isinstance(item, str):
                data += (struct.pack(f"{order}i", len(item)) if place else b"") + item.encode()
            else:
                data += struct.pack(order + {Short: "h", int: "i", float: "d"}[type(item)], item)
    return data


def op(code, *operands):
    count = [(len(operands),)] if code in (11, 12, 54) else []
    return [("o", code), *count, *(record for operand in operands for record in operand)]


def v(index):
    return [("v", index)]


def n(value):
    return [("n", float(value))]


# Minimise 8 v3 + 9xy with v3 = xz + 11/8 yz, under 4 <= xyz <= 50 and z <= 1. A suffix, duals and a start
# are there to be read past.
BOX = (
    header(3, 2, 7, common=1),
    [
        *[("S", 4, 1, "scale"), (0, 2.5), ("S", 1, 1, "status"), (1, 3)],
        *[("b",), ("2", 0.0), ("0", 0.1, 99.0), ("2", 0.0)],
        *[("r",), ("0", 4.0, 50.0), ("1", 1.0)],
        *[("V", 3, 0, 0), *op(0, op(2, v(0), v(2)), op(2, n(11 / 8), op(2, v(1), v(2))))],
        *[("C", 0), *op(2, op(2, v(0), v(1)), v(2)), ("C", 1), *n(0)],
        *[("O", 0, 0), *op(0, op(2, [("s", Short(8))], v(3)), op(2, [("l", 9)], op(2, v(0), v(1))))],
        *[("d", 1), (0, 1.0), ("x", 2), (0, 2.0), (1, 0.0), ("k", 2), (1,), (2,)],
        *[("J", 0, 3), (0, 0.0), (1, 0.0), (2, 0.0), ("J", 1, 1), (2, 1.0)],
        *[("G", 0, 3), (0, 0.0), (1, 0.0), (2, 0.0)],
    ],
)
BOX_COST = 36 + 2 * (88 * 4) ** 0.5


def objective_only(expression, bounds, **counts):
    return header(len(bounds), 0, 0, **counts), [("O", 0, 0), *expression, ("b",), *bounds]
