"""GraphML, through expat, which knows each element's line and fetches nothing."""

from typing import NamedTuple
from xml.parsers import expat

from sweep.networks.files.document import Document
from sweep.networks.files.listing import Listing, Value
from sweep.networks.files.records import Records


class _Element(NamedTuple):
    tag: str
    attributes: dict[str, str]
    line: int
    text: list[str]
    values: dict[str, Value]  # of the `data` and `default` elements inside


def read_graphml(document: Document) -> Records:
    return _Reader(document).read()


class _Reader:
    def __init__(self, document: Document) -> None:
        self.document = document
        self.listing = Listing(document)
        self.parser = expat.ParserCreate("utf-8")
        self.open: list[_Element] = []
        self.key_names: dict[str, str] = {}
        self.graphs = 0

    def read(self) -> Records:
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = self._end
        self.parser.CharacterDataHandler = self._characters
        self.parser.EntityDeclHandler = self._entity
        # XML allows nothing above its declaration, so empty lines there move below it.
        data = self.document.utf8
        content = data.lstrip()
        padding = data[: len(data) - len(content)]
        try:
            self.parser.Parse(content.replace(b">", b">" + padding, 1) if padding else data, True)
        except expat.ExpatError as error:
            raise self.document.error(
                f"damaged XML ({expat.ErrorString(error.code)}); for another kind, set `format`",
                error.lineno,
            ) from None
        return self.listing.records()

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        tag, line = name.rpartition(":")[2], self.parser.CurrentLineNumber
        self.graphs += tag == "graph"
        if tag == "hyperedge" or self.graphs > 1:
            raise self.document.error(
                "hyperedges, nested graphs and several graphs in one file are not read; "
                "export one plain graph",
                line,
            )
        self.open.append(_Element(tag, attributes, line, [], {}))

    def _characters(self, text: str) -> None:
        if self.open[-1].tag in ("data", "default"):
            self.open[-1].text.append(text)

    def _end(self, _: str) -> None:
        tag, attributes, line, text, values = self.open.pop()
        if tag in ("data", "default") and self.open:
            key = attributes.get("key", tag)
            self.open[-1].values[self.key_names.get(key, key)] = "".join(text).strip(), line
        elif tag == "key":
            key = attributes.get("id", "")
            name = self.key_names[key] = attributes.get("attr.name", key)
            if "default" in values and attributes.get("for", "all") in ("edge", "all"):
                self.listing.defaults[name] = values["default"][0]
        elif tag == "node":
            label = next((values[key][0] for key in ("name", "label") if key in values), None)
            self.listing.add_node(attributes.get("id"), label, line)
        elif tag == "edge":
            self.listing.add_link(attributes.get("source"), attributes.get("target"), values, line)
        elif tag == "graph":
            self.listing.is_directed = attributes.get("edgedefault") == "directed"

    def _entity(self, name: str, *_: object) -> None:
        raise self.document.error(
            f"XML entities can expand without bound and are not read; remove `{name}`",
            self.parser.CurrentLineNumber,
        )
