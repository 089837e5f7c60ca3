"""Builds HTML and SVG. Any text is escaped, since names come from users' files."""

import functools
import html
import re
from collections.abc import Iterable
from pathlib import Path
from typing import TypeAlias

# Control characters, halves of surrogate pairs, and the marks that turn the direction of writing.
_UNPRINTABLE = re.compile(
    r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff\u202a-\u202e\u2066-\u2069]"
)
_WITHOUT_END_TAG = frozenset(["img", "link", "meta"])
_ON_OWN_LINE = frozenset(["details", "div", "h1", "h2", "li", "meta", "p", "section", "tr"])


class Markup(str):
    """What is already HTML or SVG. Any other `str` is taken for text."""

    __slots__ = ()


#: None is left out.
Content: TypeAlias = "str | Iterable[Content] | None"


def element(tag: str, /, *content: Content, **attributes: str | float | None) -> Markup:
    """An element. ``class_`` and ``aria_label`` become ``class`` and ``aria-label``.

    Examples
    --------
    >>> print(element("a", "A & B ", [element("b", "<c>")], class_='"', id=None, data_x=1 / 3))
    <a class="&quot;" data-x="0.33">A &amp; B <b>&lt;c&gt;</b></a>
    """
    start = tag + "".join([_attribute(name, value) for name, value in attributes.items()])
    rest = "" if tag in _WITHOUT_END_TAG else f"{_joined(content)}</{tag}>"
    return Markup(f"<{start}>{rest}\n" if tag in _ON_OWN_LINE else f"<{start}>{rest}")


def bullets(items: Iterable[Content], kind: str | None = None) -> Markup:
    """A list, of this class."""
    return element("ul", [element("li", item) for item in items], class_=kind)


def style_sheet(name: str) -> str:
    """The text of a CSS file in this folder."""
    return Path(__file__).with_name(name).read_text("utf-8")


def document(title: str, style: str, *body: Content) -> str:
    """A page that the browser forbids to load or run anything. ``style`` is not escaped."""
    policy = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
    head = [
        element("meta", charset="utf-8"),
        element("meta", name="viewport", content="width=device-width, initial-scale=1"),
        element("meta", http_equiv="Content-Security-Policy", content=policy),
        element("link", rel="icon", href="data:,"),
        element("title", title),
        element("style", Markup(style)),
    ]
    page = element("html", element("head", head), element("body", body), lang="en")
    return f"<!DOCTYPE html>\n{page}\n"


@functools.lru_cache(256)  # the cells of a table repeat theirs
def _attribute(name: str, value: str | float | None) -> str:
    if value is None:
        return ""
    text = _escaped(value) if isinstance(value, str) else f"{round(value, 2):g}"
    return f' {name.rstrip("_").replace("_", "-")}="{text}"'


def _joined(content: Content) -> str:
    if isinstance(content, str):
        return content if isinstance(content, Markup) else _escaped(content)
    return "" if content is None else "".join([_joined(part) for part in content])


def _escaped(text: str) -> str:
    printable = _UNPRINTABLE.sub("\N{REPLACEMENT CHARACTER}", text)
    return html.escape(printable, quote=False).replace('"', "&quot;")
