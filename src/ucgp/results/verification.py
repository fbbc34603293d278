"""The level that each chance constraint reaches at a design, beside the level asked for."""

from collections.abc import Iterator, Mapping
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from ucgp.algebra.draws import Probability, clopper_pearson
from ucgp.algebra.problem import NO_LEVEL
from ucgp.algebra.symbols import RANDOM, UNCERTAIN, Values
from ucgp.algebra.terms import Terms
from ucgp.algebra.uncertainty import Random
from ucgp.errors import ModelError
from ucgp.expressions.checks import UnknownName, unknown_name
from ucgp.reductions.context import CompileContext
from ucgp.reductions.crisp import CrispModel
from ucgp.reductions.reached import beliefs_reached, count_draws
from ucgp.results import report
from ucgp.results.joint_levels import JOINT_LEVEL

CONFIDENCE = 0.999  # that all the intervals of one verification hold
_USUAL_DRAWS, _FEWEST_DRAWS = 1_000_000, 10_000
_USUAL_WORK = 100_000_000  # draws times variables and terms, past which the default takes fewer
_SHORTFALL = 1e-9  # rounding, in a level


class Check(NamedTuple):
    """One row. A belief is computed, not simulated, so its interval is a point."""

    kind: str  # "uncertain" or "random"
    level: float
    reached: float
    low: float
    high: float

    @property
    def met(self) -> bool:
        """False only where the whole interval is below the level."""
        return self.high >= self.level - _SHORTFALL


class Verification(Mapping[str, Check]):
    """A `Check` by name for each chance constraint, element by element, and each objective with a level."""

    confidence = CONFIDENCE

    def __init__(self, checks: dict[str, Check], joint: Probability | None, draws: int):
        self._checks = checks
        self.joint = joint  # that all the random constraints hold at once, or those of a joint level
        self.draws = draws

    @property
    def met(self) -> bool:
        return all(check.met for check in self.values())

    def __getitem__(self, name: str) -> Check:
        if name not in self._checks:
            raise UnknownName(unknown_name(name, "chance constraint", self._checks))
        return self._checks[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._checks)

    def __len__(self) -> int:
        return len(self._checks)

    def to_dict(self) -> dict[str, Any]:
        return {
            "met": self.met,
            "checks": {name: check._asdict() | {"met": check.met} for name, check in self.items()},
            "joint": self.joint and self.joint._asdict(),
            "draws": self.draws,
            "confidence": self.confidence,
        }

    def __str__(self) -> str:
        return report.as_text(*self._outline())

    def _repr_html_(self) -> str:
        return report.as_html(*self._outline())

    def __repr__(self) -> str:
        return f"<Verification: {sum(check.met for check in self.values())} of {len(self)} levels met>"

    def _outline(self) -> tuple[list[str], list[report.Section], list[str]]:
        if not self:
            return ["no constraint has a level to verify"], [], []
        rows = [
            (
                name,
                check.kind,
                f"{check.level:.6g}",
                f"{check.reached:.6g}",
                _interval(check),
                "yes" if check.met else "NO",
            )
            for name, check in sorted(self.items(), key=lambda item: item[1].met)
        ]
        foot = []
        if self.joint and JOINT_LEVEL not in self._checks:
            joint = f"{self.joint.reached:.6g} ({_interval(self.joint)})"
            foot.append(f"all random constraints hold together with probability {joint}")
        if self.draws:
            foot.append(
                f"{self.draws:,} draws; the intervals hold together with {self.confidence:.1%} confidence"
            )
        header = ("chance row", "kind", "level", "reached", "interval", "met")
        return [], [report.shortened(report.Section(header, rows))], foot


def _interval(found: Check | Probability) -> str:
    return "exact" if found.low == found.high else f"{found.low:.6g} to {found.high:.6g}"


def verify(compiled: CrispModel, design: Values, draws: int | None, seed: int) -> Verification:
    """`design` holds the inputs and the variables, as `CrispModel.at_design` gives them."""
    if draws is not None and not (isinstance(draws, Integral) and draws > 0):
        raise ModelError(f"draws must be a whole number above 0, not {draws!r}")
    if not (isinstance(seed, Integral) and seed >= 0):
        raise ModelError(f"seed must be a whole number, at least 0, not {seed!r}")
    problem = compiled.problem
    if problem.levels is None:
        return Verification({}, None, 0)
    # Terms that cancel, or whose coefficient is zero here, do not decide a row's kind.
    context = CompileContext(problem.symbols)
    context.load(design)
    written = context.sort(Terms.joined([problem.objectives, problem.constraints])).terms
    rows = (problem.row_levels != NO_LEVEL).nonzero()[0]
    of_chance = context.table.having(written.atoms, RANDOM)
    spread = context.table.having(written.atoms, UNCERTAIN) & ~np.isin(written.atoms, context.certain)
    believed = written.elements_with(spread) & ~written.elements_with(spread & of_chance)
    random = (written.elements_with(of_chance) & ~believed)[rows]
    targets = compiled.evaluate(compiled.crisp.objectives, design)[:, 0]
    found, joint = np.empty((len(rows), 3)), None
    held = None if compiled.crisp.joint is None else np.isin(rows, compiled.crisp.joint.rows)
    with np.errstate(all="ignore"):
        if not random.all():
            found[~random] = beliefs_reached(compiled, design, rows[~random], targets)
        if random.any():
            work = written.take(rows[random]).n_terms + sum(
                s.size for s in problem.symbols if isinstance(s, Random)
            )
            draws = int(draws or min(max(_USUAL_WORK // work, _FEWEST_DRAWS), _USUAL_DRAWS))
            constraints = rows[random] >= problem.objectives.size if held is None else held[random]
            generator = np.random.default_rng(seed)
            counts = count_draws(
                problem, context, design, rows[random], targets, constraints, draws, generator
            )
            each = 1 - (1 - CONFIDENCE) / (len(counts.each) + 1)
            found[random] = [clopper_pearson(count, draws, each) for count in counts.each.tolist()]
            joint = clopper_pearson(counts.together, draws, each) if constraints.any() else None
    names, levels = problem.row_names(), context.values_of(problem.levels)[problem.row_levels[rows]]
    checks = {
        names[row]: Check("random" if drawn else "uncertain", level, *numbers)
        for row, drawn, level, numbers in zip(
            rows.tolist(), random, levels.tolist(), found.tolist(), strict=True
        )
    }
    if held is not None and held.any():
        level = float(levels[held][0])
        if joint is None:
            checks[JOINT_LEVEL] = Check("uncertain", level, *[float(found[held, 0].min())] * 3)
        else:
            checks[JOINT_LEVEL] = Check("random", level, *joint)
    return Verification(checks, joint, draws if draws and random.any() else 0)
