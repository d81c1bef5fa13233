"""XML, parsed without entities, with the line of each element for error messages."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.sax import ContentHandler, SAXParseException
from xml.sax.xmlreader import AttributesImpl

from defusedxml import DefusedXmlException, sax

from georel_core.readers import limits
from georel_core.readers.source import Source


@dataclass
class Element:
    """Tags and attribute names are in lower case, without a namespace prefix."""

    tag: str
    line: int
    attributes: dict[str, str]
    children: list["Element"] = field(default_factory=list)
    text: str = ""

    def all(self, tag: str) -> Iterator["Element"]:
        stack = self.children[::-1]
        while stack:
            element = stack.pop()
            if element.tag == tag:
                yield element
            stack += element.children[::-1]

    def value(self, tag: str) -> str:
        return next((element.text.strip() for element in self.all(tag)), "")


def is_xml(text: str) -> bool:
    return bool(re.match(r"\s*<[?!A-Za-z][^>]*>\s*<", text))


def parse_xml(text: str, source: Source) -> Element:
    limits.refuse_over(text.count("<"), limits.MAX_CELLS, "tags", source.file)
    builder = _Builder()
    # The text is decoded already, so a declared encoding no longer applies.
    body = re.sub(r"^(\s*)<\?xml[^>]*\?>", r"\1", text)
    try:
        sax.parseString(body.encode(), builder)
    except SAXParseException as error:
        raise source.error(f"the XML is damaged: {error.getMessage()}.", error.getLineNumber()) from None
    except DefusedXmlException:
        raise source.error("the XML defines entities, which no instrument's file does.") from None
    return builder.open[0].children[0]


class _Builder(ContentHandler):
    def __init__(self) -> None:
        super().__init__()
        self.open = [Element("", 0, {})]

    def startElement(self, name: str, attrs: AttributesImpl) -> None:
        attributes = {key.lower(): value.strip() for key, value in attrs.items()}
        line = self._locator.getLineNumber()  # type: ignore[attr-defined]
        element = Element(name.rpartition(":")[2].lower(), line, attributes)
        self.open[-1].children.append(element)
        self.open.append(element)

    def endElement(self, name: str) -> None:
        self.open.pop()

    def characters(self, content: str) -> None:
        if not self.open[-1].children:
            self.open[-1].text += content
