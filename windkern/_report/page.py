"""The report: one HTML file that needs no network."""

from importlib import resources

from windkern._pipeline.analysis import Analysis
from windkern._report import tables
from windkern._report.sections import SECTIONS


def render(analysis: Analysis, summary: tables.Summary) -> str:
    """The page. Every text is escaped, since names come from users' files."""
    import jinja2

    folder = resources.files(__package__)
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(lambda name: folder.joinpath(name).read_text("utf-8")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    environment.filters["kind"] = lambda block: type(block).__name__
    return environment.get_template("report.html.jinja").render(
        summary=summary,
        answer=tables.answer(summary),
        method=tables.method(summary),
        sections={title: list(blocks(analysis, summary)) for title, blocks in SECTIONS.items()},
    )
