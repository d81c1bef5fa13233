"""XML, parsed without entities, with the line of each element for error messages."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.sax import ContentHandler, SAXParseException
from xml.sax.xmlreader import AttributesImpl

from defusedxml import DefusedXmlException, sax

from georel_core.readers import limits
from georel_core.readers.source import Source

# A declaration or an opening tag, and then another tag.
_XML_START = re.compile(r"\s*<[?!A-Za-z][^>]*>\s*<")
# <?xml version="1.0" encoding="ISO-8859-1"?>, and the blank lines before it.
_DECLARATION = re.compile(r"^(\s*)<\?xml[^>]*\?>")


@dataclass
class Element:
    """Tags and attribute names are in lower case, without a namespace prefix."""

    tag: str
    line: int
    attributes: dict[str, str]
    children: list["Element"] = field(default_factory=list)
    texts: list[str] = field(default_factory=list)

    def all(self, tag: str) -> Iterator["Element"]:
        """Every element with this tag, at any depth under this one, in the order of the file."""
        stack = self.children[::-1]
        while stack:
            element = stack.pop()
            if element.tag == tag:
                yield element
            stack += element.children[::-1]

    def value(self, tag: str) -> str:
        """The text of the first element with this tag under this one. Empty if there is none."""
        for element in self.all(tag):
            return "".join(element.texts).strip()
        return ""


def is_xml(text: str) -> bool:
    """Whether the text starts with two tags."""
    return bool(_XML_START.match(text))


def parse_xml(text: str, source: Source) -> Element:
    """The root element. Raises ``InputError`` if the XML is damaged or defines entities."""
    limits.refuse_over(text.count("<"), limits.MAX_CELLS, "tags", source.file)
    builder = _Builder(source)
    # The text is decoded already, so a declared encoding no longer applies.
    body = _DECLARATION.sub(r"\1", text)
    try:
        sax.parseString(body.encode(), builder)
    except SAXParseException as error:
        raise source.error(f"the XML is damaged: {error.getMessage()}.", error.getLineNumber()) from None
    except DefusedXmlException:
        raise source.error("the XML defines entities, which no instrument's file does.") from None
    return builder.document.children[0]


class _Builder(ContentHandler):
    """Builds elements from the parser's events. The parser fixes the names of the methods."""

    def __init__(self, source: Source) -> None:
        super().__init__()
        self._source = source
        self.document = Element("", 0, {})
        self.open = [self.document]  # the elements that have started and not ended, outermost first

    def startElement(self, name: str, attrs: AttributesImpl) -> None:
        """Add an element to the one that is open, and open it."""
        attributes = {key.lower(): value.strip() for key, value in attrs.items()}
        line = self._locator.getLineNumber()  # type: ignore[attr-defined]
        if len(self.open) > limits.MAX_NESTING:
            raise self._source.error(f"its elements are nested past the limit of {limits.MAX_NESTING} deep.", line)
        element = Element(name.rpartition(":")[2].lower(), line, attributes)
        self.open[-1].children.append(element)
        self.open.append(element)

    def endElement(self, name: str) -> None:
        """Close the innermost element."""
        self.open.pop()

    def characters(self, content: str) -> None:
        """Keep the text that comes before an element's first child."""
        if not self.open[-1].children:
            self.open[-1].texts.append(content)
