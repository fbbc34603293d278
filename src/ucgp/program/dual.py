"""The dual of a geometric program: one weight for each term."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ucgp.errors import ModelError
from ucgp.program import notation, text
from ucgp.program.arrays import ProgramArrays


class Dual:
    """Maximise prod (c_t/d_t)^d_t * prod L_i^L_i, where L_i sums the weights d_t of row i.

    The objective's weights sum to 1, the weighted exponents of each variable to 0, and no
    weight but an equality's is negative. Any such weights bound the minimum from below.
    """

    def __init__(self, program: ProgramArrays) -> None:
        if not program.is_geometric:
            raise ModelError("only a geometric program has a dual; this one is signomial, or has domains")
        self.program = program

    @property
    def degree_of_difficulty(self) -> int:
        return self.program.degree_of_difficulty

    def _weights(self, term_weights: ArrayLike) -> NDArray[np.float64]:
        weights = np.asarray(term_weights, dtype=np.float64)
        if weights.shape != (self.program.n_terms,):
            raise ModelError(f"term_weights must have shape ({self.program.n_terms},), not {weights.shape}")
        return weights

    def _bound_pulls(self, weights: NDArray[np.float64]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Each variable's weighted exponents, and the bound whose weight would balance them."""
        pull = np.asarray(self.program.exponents.T @ weights)
        return pull, np.where(pull > 0, self.program.lower, self.program.upper)

    def value(self, term_weights: ArrayLike) -> float:
        """The dual objective. The weights of the bounds follow from those of the terms."""
        program, weights = self.program, self._weights(term_weights)
        rows = program.term_rows
        used = weights != 0
        shares = weights[used] / np.bincount(rows, weights, program.n_rows)[rows[used]]
        pull, bound = self._bound_pulls(weights)
        bounded = (bound > 0) & np.isfinite(bound)
        with np.errstate(divide="ignore"):
            logs = np.log(program.coefficients[used]) - np.log(shares)
        return float(np.exp(weights[used] @ logs + pull[bounded] @ np.log(bound[bounded])))

    def violation(self, term_weights: ArrayLike) -> float:
        """By how much the weights miss the dual's constraints."""
        program, weights = self.program, self._weights(term_weights)
        pull, bound = self._bound_pulls(weights)
        unbalanced = abs(pull[(bound == 0) | np.isinf(bound)])
        negative = -weights[~program.equalities[program.term_rows]]
        return float(np.max([abs(weights[: program.sizes[0]].sum() - 1), *unbalanced, *negative]))

    def _factors(self) -> Iterator[str]:
        program = self.program
        for term, row in enumerate(program.term_rows.tolist()):
            coefficient, weight = program.coefficients[term], f"d{term + 1}"
            if coefficient and row > 0 and program.sizes[row] == 1:
                yield f"{coefficient:.6g}^{weight}"
            elif coefficient:
                yield f"({coefficient:.6g}{f'*L{row}' if row else ''}/{weight})^{weight}"
        for j in np.flatnonzero(program.lower).tolist():
            yield f"{program.lower[j]:.6g}^lower{j + 1}"
        for j in np.flatnonzero(np.isfinite(program.upper)).tolist():
            yield f"{program.upper[j]:.6g}^-upper{j + 1}"

    def _conditions(self) -> Iterator[str]:
        program = self.program
        present = program.coefficients != 0
        ends = np.cumsum(program.sizes).tolist()

        def weights_of(row: int) -> str:
            terms = range(ends[row] - program.sizes[row], ends[row])
            return notation.sum_text(f"d{term + 1}" for term in terms if present[term])

        yield f"  normality: {weights_of(0)} = 1"
        by_variable = program.exponents.tocsc()
        for j in range(program.n_variables):
            entries = slice(by_variable.indptr[j], by_variable.indptr[j + 1])
            pairs = zip(by_variable.indices[entries], by_variable.data[entries].tolist(), strict=True)
            parts = [notation.product_text(power, [f"d{term + 1}"]) for term, power in pairs if present[term]]
            parts += [f"-lower{j + 1}"] * bool(program.lower[j] > 0)
            parts += [f"upper{j + 1}"] * bool(np.isfinite(program.upper[j]))
            yield f"  {text.variable_name(program, j)}: {notation.sum_text(parts)} = 0"
        for row in range(1, program.n_rows):
            if program.sizes[row] > 1:
                yield f"  {text.row_name(program, row)}: L{row} = {weights_of(row)}"

    def __str__(self) -> str:
        factors = " * ".join(factor.strip() for factor in text.some_lines(self._factors()))
        signs = "  every weight >= 0" + ", but an equality's" * bool(self.program.equalities.any())
        return "\n".join([f"maximize {factors}", "subject to", *text.some_lines(self._conditions()), signs])

    def __repr__(self) -> str:
        return f"<Dual: degree of difficulty {self.degree_of_difficulty}>"
