"""XML as elements that know their lines. Nothing outside the file is read, and no entity is expanded."""

from dataclasses import dataclass, field
from xml.parsers import expat

from reportgen.model.problems import Place, Refusal

_MOST_DEPTH, _MOST_ELEMENTS = 200, 1_000_000


@dataclass
class Element:
    tag: str
    attributes: dict[str, str]
    place: Place
    children: list["Element"] = field(default_factory=list)
    text: str = ""


def parse_xml(content: bytes, file: str = "") -> Element:
    """`file` is named in every place, for a model that has several."""
    parser = expat.ParserCreate()
    open_elements = [Element("", {}, Place())]
    count = 0

    def here() -> Place:
        line = f"line {parser.CurrentLineNumber}"
        return Place(f"{file}, {line}" if file else line)

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal count
        count += 1
        if len(open_elements) > _MOST_DEPTH or count > _MOST_ELEMENTS:
            raise Refusal("too-large", "The file is too long or too deeply nested.", "Name its nested gates.", here())
        element = Element(tag, attributes, here())
        open_elements[-1].children.append(element)
        open_elements.append(element)

    def characters(text: str) -> None:
        if text.strip():
            open_elements[-1].text += text

    def doctype(_: str, system: str | None, __: str | None, has_subset: bool) -> None:
        if system or has_subset:
            found = "The file's DOCTYPE defines entities or refers to another file, and neither is read."
            raise Refusal("unsafe-xml", found, "Remove it, and write out what the entities stand for.", here())

    parser.buffer_text = True
    parser.StartElementHandler, parser.CharacterDataHandler = start, characters
    parser.EndElementHandler = lambda _: open_elements.pop()
    parser.StartDoctypeDeclHandler = doctype
    try:
        parser.Parse(content, True)
    except (expat.ExpatError, LookupError, ValueError) as error:
        raise Refusal(
            "syntax", f"The XML is not well formed: {error}.", "Mend it, or export it again.", here()
        ) from None
    return open_elements[0].children[0]
