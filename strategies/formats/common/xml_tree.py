"""XML as a small tree that knows its lines. Entities and external references are never resolved."""

from __future__ import annotations

from xml.parsers import expat

from strategies.formats.common.draft import refuse, refuse_past
from strategies.plan import limits

_CUT_OFF = (
    expat.errors.XML_ERROR_NO_ELEMENTS,
    expat.errors.XML_ERROR_UNCLOSED_TOKEN,
    expat.errors.XML_ERROR_UNCLOSED_CDATA_SECTION,
)


class Element:
    """`tag` has no namespace prefix, and `text` no space around it."""

    __slots__ = ("attributes", "children", "line", "tag", "text")

    def __init__(self, tag: str, attributes: dict[str, str], line: int) -> None:
        self.tag, self.attributes, self.line = tag, attributes, line
        self.children: list[Element] = []
        self.text = ""

    def all(self, *path: str) -> list[Element]:
        """The descendants that these tags lead to."""
        found = [self]
        for tag in path:
            found = [child for parent in found for child in parent.children if child.tag == tag]
        return found

    def one(self, tag: str) -> Element | None:
        found = self.all(tag)
        if len(found) > 1:
            refuse(f"<{tag}> is given twice, first on line {found[0].line}. Remove one.", found[1].line)
        return found[0] if found else None

    def get(self, tag: str) -> str:
        """The text of a child, which is empty if there is none."""
        child = self.one(tag)
        return child.text if child else ""


def guarded_parser() -> expat.XMLParserType:
    """A parser that stops at a document type, the only place where entities can be declared."""
    parser = expat.ParserCreate()

    def document_type(*_: object) -> None:
        cause = "a <!DOCTYPE> can declare entities and name other files, which are never resolved."
        refuse(f"{cause} Remove it, and write out any entities.", parser.CurrentLineNumber)

    parser.StartDoctypeDeclHandler = document_type
    return parser


def parse_xml(text: str) -> Element:
    """The root element, with line numbers. It refuses entities, and a file that passes the limits."""
    if text.count("<") - text.count("</") + text.count("=") > limits.VALUES:
        refuse_past(limits.VALUES, "elements and attributes")
    body = text.lstrip()  # Nothing may precede a declaration, but blank lines often do.
    skipped = text.count("\n", 0, len(text) - len(body))
    parser = guarded_parser()
    open_elements = [Element("", {}, 0)]
    pieces: list[str] = []

    def start(tag: str, attributes: dict[str, str]) -> None:
        line = parser.CurrentLineNumber + skipped
        if len(open_elements) > limits.NESTING:
            refuse_past(limits.NESTING, "levels of nesting", line)
        element = Element(tag.rpartition(":")[2] if ":" in tag else tag, attributes, line)
        open_elements[-1].children.append(element)
        open_elements.append(element)
        pieces.clear()

    def end(_: str) -> None:
        open_elements.pop().text = "".join(pieces).strip()
        pieces.clear()

    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = pieces.append
    try:
        parser.Parse(body, True)
    except expat.ExpatError as error:
        cause = expat.ErrorString(error.code)
        if cause in _CUT_OFF:
            message = "the XML stops before its end, so the file seems cut off. Get a whole copy."
        else:
            message = f"this is not valid XML: {cause} at column {error.offset + 1}. Correct it there."
        refuse(message, error.lineno + skipped)
    finally:
        parser.StartElementHandler = parser.StartDoctypeDeclHandler = None  # They hold the parser in a cycle.
    return open_elements[0].children[0]
