"""Renders a replay's findings as one HTML page that needs no script, no font and no network."""

from collections.abc import Sequence
from html import escape
from importlib.resources import files

from core.model.plan import Document
from plantwin.report import sections
from plantwin.report.gantt import render_gantt
from plantwin.report.sections import Cell, Section
from plantwin.report.wording import moment

_CONTENT_SECURITY_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"
_GANTT_NOTE = (
    "For each resource, the upper bars are the plan that was in force when an operation's shift began, and "
    "the lower ones are the work that was reported. Work that began before any plan had it has no upper bar. "
    "Point at a bar for its name and times."
)


def render_page(report: Document) -> str:
    """Returns the whole HTML document."""
    validation = report["validation"]
    title = f"Replay of site {report['site']}"
    if validation is None:
        lead = "No plant.configured was accepted, so nothing was planned."
        findings = ""
    else:
        period = f"{moment(validation['from'])} to {moment(validation['to'])}"
        lead = f"{period}, in the plant's time. {sections.caveat(report)}"
        findings = _render_findings(report)
    return f"""<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_CONTENT_SECURITY_POLICY}">
<title>{escape(title)}</title>
<link rel="icon" href="data:,">
<style>{files(__package__).joinpath("report.css").read_text("utf-8")}</style>
</head>
<body><main>
<h1>{escape(title)}</h1>
<p>{escape(lead)}</p>
{findings}
<footer>plantwin. Observed state {escape(report["observed_hash"])}</footer>
</main></body>
</html>
"""


def _render_findings(report: Document) -> str:
    validation = report["validation"]
    tiles = (f"<li><b>{escape(value)}</b>{escape(label)}</li>" for label, value in sections.headline(report))
    parts = [
        f'<ul class="tiles">{"".join(tiles)}</ul>',
        *map(_render_section, sections.comparison_sections(report)),
        f"<section><h2>Planned against actual</h2><p>{_GANTT_NOTE}</p>{render_gantt(validation)}</section>",
        *map(_render_section, sections.validation_sections(validation)),
    ]
    return "".join(parts)


def _render_section(section: Section) -> str:
    if section.rows:
        body = f'<div class="frame" tabindex="0">{_render_table(section)}</div>'
    else:
        body = f'<p class="none">{escape(section.empty_text)}</p>'
    return f"<section><h2>{escape(section.title)}</h2><p>{escape(section.note)}</p>{body}</section>\n"


def _render_table(section: Section) -> str:
    headers = "".join(
        f'<th scope="col" class="{_column_class(section, column)}">{escape(header)}</th>'
        for column, header in enumerate(section.headers)
    )
    rows = "".join(_render_row(section, row) for row in section.rows)
    return f"<table><thead><tr>{headers}</tr></thead><tbody>{rows}</tbody></table>"


def _render_row(section: Section, row: Sequence[Cell]) -> str:
    cells = "".join(
        f'<td class="{_column_class(section, column)}">{escape(str(cell))}</td>'
        for column, cell in enumerate(row)
    )
    return f"<tr>{cells}</tr>"


def _column_class(section: Section, column: int) -> str:
    return "text" if column in section.text_columns else "number"
