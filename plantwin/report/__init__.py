"""A replay's findings as one page that needs nothing else: no script, no font and no network."""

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
    validation, title = report["validation"], f"Replay of site {report['site']}"
    if validation is None:
        lead, parts = "No plant.configured was accepted, so nothing was planned.", []
    else:
        period = f"{moment(validation['from'])} to {moment(validation['to'])}"
        lead = f"{period}, in the plant's time. {sections.caveat(report)}"
        tiles = (
            f"<li><b>{escape(value)}</b>{escape(name)}</li>" for name, value in sections.headline(report)
        )
        parts = [
            f'<ul class="tiles">{"".join(tiles)}</ul>',
            *map(_render_section, sections.comparison_sections(report)),
            f"<section><h2>Planned against actual</h2><p>{_GANTT_NOTE}</p>{render_gantt(validation)}</section>",
            *map(_render_section, sections.validation_sections(validation)),
        ]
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
{"".join(parts)}
<footer>plantwin. Observed state {escape(report["observed_hash"])}</footer>
</main></body>
</html>
"""


def _render_section(section: Section) -> str:
    heads = "".join(
        f'<th scope="col" class="{_column_class(section, place)}">{escape(it)}</th>'
        for place, it in enumerate(section.headers)
    )
    rows = "".join(
        f"<tr>{''.join(_render_cell(section, *it) for it in enumerate(row))}</tr>" for row in section.rows
    )
    table = f"<table><thead><tr>{heads}</tr></thead><tbody>{rows}</tbody></table>"
    body = (
        f'<div class="frame" tabindex="0">{table}</div>'
        if section.rows
        else f'<p class="none">{escape(section.nothing)}</p>'
    )
    return f"<section><h2>{escape(section.title)}</h2><p>{escape(section.note)}</p>{body}</section>\n"


def _render_cell(section: Section, place: int, cell: Cell) -> str:
    return f'<td class="{_column_class(section, place)}">{escape(str(cell))}</td>'


def _column_class(section: Section, place: int) -> str:
    return "text" if place in section.texts else "number"
