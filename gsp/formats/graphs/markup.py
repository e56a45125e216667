"""XML as a stream of events, or as a tree whose elements know their lines.

Entities are refused, never expanded.
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from xml.parsers import expat

from gsp.formats.source import Source


@dataclass
class Element:
    """Tags and attribute names are in lower case and without a namespace prefix."""

    tag: str
    attributes: dict[str, str]
    line: int
    children: list["Element"] = field(default_factory=list)
    text: str = ""

    def find(self, *path: str) -> Iterator["Element"]:
        """Yield the descendants along a path of tags."""
        for child in self.children:
            if child.tag == path[0]:
                yield from child.find(*path[1:]) if path[1:] else [child]

    def value(self, *path: str) -> str | None:
        """Return the text of the first such descendant."""
        return next((element.text.strip() for element in self.find(*path)), None)


def scan(
    source: Source,
    start: Callable[[str, dict[str, str], int], None],
    end: Callable[[str], object],
    characters: Callable[[str], None],
) -> None:
    """Hand each tag, with its attributes and line, to `start`."""
    parser = expat.ParserCreate("utf-8")
    data = source.utf8
    first = re.match(rb"\s*", data).end()  # type: ignore[union-attr]
    skipped = data.count(b"\n", 0, first)

    def opened(tag: str, attributes: dict[str, str]) -> None:
        lowered = {key.lower(): value for key, value in attributes.items()}
        start(tag.rpartition(":")[2].lower(), lowered, skipped + parser.CurrentLineNumber)

    def refuse(*_: object) -> None:
        line = skipped + parser.CurrentLineNumber
        raise source.error(line, "XML entities are not expanded. Write their text in place.")

    parser.buffer_text = True
    parser.StartElementHandler = opened
    parser.EndElementHandler = end
    parser.CharacterDataHandler = characters
    parser.EntityDeclHandler = refuse
    parser.SkippedEntityHandler = refuse
    try:
        parser.Parse(memoryview(data)[first:], True)
    except expat.ExpatError as error:
        cause = f"the XML is damaged or cut short ({expat.ErrorString(error.code)})"
        raise source.error(skipped + error.lineno, f"{cause}. Export it again.") from None


def parse(source: Source) -> Element:
    """Return the root element."""
    stack = [Element("", {}, 0)]

    def start(tag: str, attributes: dict[str, str], line: int) -> None:
        stack[-1].children.append(Element(tag, attributes, line))
        stack.append(stack[-1].children[-1])

    def characters(data: str) -> None:
        if not stack[-1].children:
            stack[-1].text += data

    scan(source, start, lambda _: stack.pop(), characters)
    return stack[0].children[0]
