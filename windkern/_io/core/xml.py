"""XML within limits, and without entities."""

import contextlib
from typing import IO, NoReturn
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from windkern._model.errors import ArgumentError

_MOST_DEPTH, _MOST_ELEMENTS, _MOST_PROLOGUE = 32, 200_000, 1 << 20


def parse_xml(text: str) -> Element:
    """The root element. Names of elements and attributes are in lower case, without a prefix.

    The parser gets decoded text and stops at a DOCTYPE, so no encoding can hide an entity.
    """
    builder, parser = TreeBuilder(), expat.ParserCreate()
    depth = elements = 0

    def start(name: str, attributes: dict[str, str]) -> None:
        nonlocal depth, elements
        depth, elements = depth + 1, elements + 1
        if depth > _MOST_DEPTH or elements > _MOST_ELEMENTS:
            raise ArgumentError(
                f"it exceeds the limit of {_MOST_DEPTH} levels or {_MOST_ELEMENTS:,} elements. "
                "Check that it is the right file."
            )
        builder.start(_local(name), {_local(key): value for key, value in attributes.items()})

    def end(name: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(_local(name))

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = builder.data, _refuse_doctype
    parser.buffer_text = True
    try:
        parser.Parse(text.lstrip(), True)
    except expat.ExpatError as error:
        raise ArgumentError(f"it is not valid XML ({error}). Copy or export it again.") from None
    return builder.close()


def refuse_entities(stream: IO[bytes]) -> None:
    """Read up to the root element, for a file that another library is going to parse."""
    parser = expat.ParserCreate()
    roots: list[str] = []
    parser.StartDoctypeDeclHandler = _refuse_doctype
    parser.StartElementHandler = lambda name, _attributes: roots.append(name)
    with contextlib.suppress(expat.ExpatError):  # a picture, say
        while not roots and (chunk := stream.read(1 << 12)):
            if stream.tell() > _MOST_PROLOGUE:
                raise ArgumentError("a part has no root element. Save it again.")
            parser.Parse(chunk, False)


def _refuse_doctype(*_: object) -> NoReturn:
    raise ArgumentError("it has a DOCTYPE, and entities are not expanded. Remove the DOCTYPE.")


def _local(name: str) -> str:
    return name.rpartition(":")[2].lower()
