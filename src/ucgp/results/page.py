"""A solution as one HTML page that needs no other file, and runs no script."""

from __future__ import annotations

import io
import os
import warnings
from collections.abc import Iterator, Sequence
from html import escape
from typing import TYPE_CHECKING

from ucgp.atomic import replacing
from ucgp.extras import optional
from ucgp.results import frames, report
from ucgp.results.drawing import FIGURE_SIZE
from ucgp.version import __version__

if TYPE_CHECKING:
    from ucgp.results.charts import Chart
    from ucgp.results.presented import Presented
    from ucgp.results.verification import Verification

_TITLES = {
    "objective": "Objectives",
    "variable": "Design",
    "tight constraint": "Tight constraints",
    "constraint": "Constraints",
    "level of": "The price of each level",
    "parameter": "Sensitivities",
    "priority": "Priorities",
    "goal": "Goals",
    "chance row": "Reliability",
    "failing constraint": "Failures",
}
_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"
_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1d2530; background: #fff; max-width: 76rem;
  margin: 2rem auto; padding: 0 1.25rem; }
h1 { font-size: 1.7rem; margin: 0 0 .8rem; overflow-wrap: anywhere; }
h2 { font-size: 1.05rem; margin: 0 0 .5rem; padding-bottom: .2rem; border-bottom: 2px solid #2f6f9f; }
dl { display: flex; flex-wrap: wrap; gap: .6rem; margin: 0 0 1rem; }
dl div { background: #eef3f8; border-radius: 6px; padding: .45rem .9rem; }
dl div.unsolved { background: #fbe9e2; }
dt { font-size: .8rem; color: #55616f; } dd { margin: 0; font-size: 1.2rem; font-weight: 600; }
ul { padding-left: 1.2rem; overflow-wrap: anywhere; }
li.inner { margin-left: 1.5rem; list-style: circle; }
main { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(28rem, 100%), 1fr)); gap: 0 2.5rem; }
section { margin: 1.2rem 0; break-inside: avoid; }
.rows { max-height: 40rem; overflow: auto; }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums; }
th, td { padding: .18rem .6rem; text-align: right; border-bottom: 1px solid #e3e8ee; }
thead th { position: sticky; top: 0; background: #fff; color: #55616f; font-size: .85rem; }
tbody th { background: #eef3f8; }
svg { width: 100%; height: auto; }
footer { margin: 2rem 0; color: #55616f; font-size: .8rem; }
@media print { .rows { max-height: none; } main { display: block; } section { break-inside: auto; } }
"""


def write_page(path: str | os.PathLike[str], solution: Presented, verification: Verification | None) -> None:
    head, sections, foot = solution.report()
    title = escape(report.printable(str(solution.name or "Solution")))
    tables = [_section(_TITLES.get(own.header[0], own.header[0].capitalize()), own) for own in sections]
    if verification:
        with report.showing(whole=True):
            _, checks, remarks = solution._glossary.annotated(verification._outline())
        tables.append(_section("Verification", *checks, remarks=remarks))
    if (inputs := _inputs(solution)).rows:
        tables.append(_section("Inputs", inputs))
    plots = "".join(_plots(solution))
    page = (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{title}</title><style>{_STYLE}</style></head>\n<body><h1>{title}</h1>\n"
        f"<dl>{''.join(_fact(line, solution) for line in head[bool(solution.name) :])}</dl>\n"
        f"{_remarks(foot)}<main><div>{''.join(tables)}</div>\n{f'<div>{plots}</div>' * bool(plots)}</main>\n"
        f"<footer>Written by ucgp {__version__}</footer></body></html>\n"
    )
    with replacing(path) as file:
        file.write(page.encode("utf-8", "replace"))


def _fact(line: str, solution: Presented) -> str:
    key, _, value = line.partition(": ")
    style = ' class="unsolved"' * (key == "status" and not solution.status.solved)
    return f"<div{style}><dt>{escape(key)}</dt><dd>{escape(value)}</dd></div>"


def _remark(line: str) -> str:
    """An indented line belongs to the one above it."""
    style = ' class="inner"' * line.startswith(" ")
    return f"<li{style}>{escape(report.printable(line))}</li>"


def _section(title: str, *tables: report.Section, remarks: Sequence[str] = ()) -> str:
    body = "".join(f'<div class="rows">{report.html_table(table)}</div>' for table in tables)
    return f"<section><h2>{escape(title)}</h2>{body}{_remarks(remarks)}</section>\n"


def _remarks(lines: Sequence[str]) -> str:
    return f"<ul>{''.join(map(_remark, lines))}</ul>\n" if lines else ""


def _inputs(solution: Presented) -> report.Section:
    table = frames.parameter_table(solution)
    table["value"] = [f"{value:.7g}" for value in table.get("value", ())]
    header = [heading for heading in ("parameter", "value", "units", "label") if heading in table]
    return report.Section(header, list(zip(*(table[heading] for heading in header), strict=True)))


def _plots(solution: Presented) -> Iterator[str]:
    try:
        for chart in solution._charts().values():
            yield f"<section><h2>{escape(chart.title)}</h2>{_picture(chart)}</section>\n"
    except ImportError as error:
        yield f"<section><p>{escape(str(error))}</p></section>"


def _picture(chart: Chart) -> str:
    """SVG whose words are text, so that the browser finds them and has a font for them."""
    figure = optional("matplotlib.figure", "a plot").Figure(
        (FIGURE_SIZE[0], chart.height), layout="constrained"
    )
    settings, text = {"svg.fonttype": "none", "svg.hashsalt": chart.title}, io.StringIO()
    with optional("matplotlib", "a plot").rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        chart.draw(figure.add_subplot())
        figure.savefig(text, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    return "<svg" + text.getvalue().partition("<svg")[2]
