"""XML as a tree whose elements know their lines. Entities are refused, never expanded."""

from collections.abc import Iterator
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


def parse(source: Source) -> Element:
    """Return the root element."""
    parser, stack, text = expat.ParserCreate("utf-8"), [Element("", {}, 0)], source.text.lstrip()
    skipped = source.line_at(len(source.text) - len(text)) - 1

    def start(tag: str, attributes: dict[str, str]) -> None:
        lowered = {key.lower(): value for key, value in attributes.items()}
        stack[-1].children.append(Element(tag.rpartition(":")[2].lower(), lowered, skipped + parser.CurrentLineNumber))
        stack.append(stack[-1].children[-1])

    def characters(data: str) -> None:
        if not stack[-1].children:
            stack[-1].text += data

    def refuse(*_: object) -> None:
        raise source.error(
            skipped + parser.CurrentLineNumber, "XML entities are not expanded. Write their text in place."
        )

    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = start, lambda _: stack.pop()
    parser.CharacterDataHandler, parser.EntityDeclHandler, parser.SkippedEntityHandler = characters, refuse, refuse
    try:
        parser.Parse(text.encode(errors="replace"), True)
    except expat.ExpatError as error:
        cause = f"the XML is damaged or cut short ({expat.ErrorString(error.code)})"
        raise source.error(skipped + error.lineno, f"{cause}. Export it again.") from None
    return stack[0].children[0]
