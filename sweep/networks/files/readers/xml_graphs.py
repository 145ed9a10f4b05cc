"""GraphML and GEXF, through expat, which knows each element's line and fetches nothing."""

from collections.abc import Callable
from typing import NamedTuple
from xml.parsers import expat

from sweep.networks.files.document import Document
from sweep.networks.files.readers.listing import Listing, Value
from sweep.networks.files.records import Records, count_of


class _Element(NamedTuple):
    tag: str
    attributes: dict[str, str]
    line: int
    text: list[str]
    values: dict[str, Value]  # what the elements inside have said of it


def read_graphml(document: Document) -> Records:
    listing = Listing(document)
    key_names: dict[str, str] = {}
    groups: set[str] = set()
    graphs = 0

    def close(element: _Element, parents: list[_Element]) -> None:
        nonlocal graphs
        tag, attributes, line, text, values = element
        if tag in ("data", "default") and parents:
            key = attributes.get("key", tag)
            parents[-1].values[key_names.get(key, key)] = "".join(text).strip(), line
        elif tag == "key":
            key = attributes.get("id", "")
            name = key_names[key] = attributes.get("attr.name", key)
            for owner, defaults in (("edge", listing.defaults), ("node", listing.node_defaults)):
                if "default" in values and attributes.get("for", "all") in (owner, "all"):
                    defaults[name] = values["default"][0]
        elif tag == "node":
            label = next((values[key][0] for key in ("name", "label") if key in values), None)
            listing.add_node(attributes.get("id"), label, values, line)
        elif tag == "edge":
            direction = {"true": True, "false": False}.get(attributes.get("directed", ""))
            ends = attributes.get("source"), attributes.get("target")
            listing.add_link(*ends, values, line, direction)
        elif tag == "graph" and parents and parents[-1].tag == "node":
            groups.add(parents[-1].attributes.get("id", ""))
        elif tag == "graph":
            listing.is_directed = attributes.get("edgedefault") == "directed"
            graphs += 1
        if tag == "hyperedge" or graphs > 1:
            raise document.error(
                "hyperedges and several graphs in one file are not read; export one plain graph",
                line,
            )

    _parse(document, close)
    if groups:
        listing.drop_unlinked(groups)
        document.notes.append(
            f"Took the nodes out of {count_of(len(groups), 'group')}; "
            "a group is a node only if it has links of its own."
        )
    return listing.make_records()


def read_gexf(document: Document) -> Records:
    listing = Listing(document)
    titles: dict[tuple[str, str], str] = {}  # by class and id

    def close(element: _Element, parents: list[_Element]) -> None:
        tag, attributes, line, text, values = element
        if tag == "default" and parents:
            parents[-1].values[tag] = "".join(text).strip(), line
        elif tag == "attribute" and parents:
            owner, key = parents[-1].attributes.get("class", ""), attributes.get("id", "")
            title = titles[owner, key] = attributes.get("title", key)
            if "default" in values:
                defaults = listing.defaults if owner == "edge" else listing.node_defaults
                defaults[title] = values["default"][0]
        elif tag == "attvalue" and len(parents) > 1:
            key = attributes.get("for", attributes.get("id", ""))
            title = titles.get((parents[-2].tag, key), key)
            if title.lower() == "weight" and title in parents[-2].values:
                raise document.error("a weight changes over time; export a table of links", line)
            parents[-2].values[title] = attributes.get("value", ""), line
        elif tag == "spell" and document.options.temporal:
            raise document.error(
                "spells are not read; export a table with a start and an end", line
            )
        elif tag == "node":
            listing.add_node(attributes.get("id"), attributes.get("label"), values, line)
        elif tag == "edge":
            own = {
                key: (attributes[key], line)
                for key in ("weight", "start", "end")
                if key in attributes
            }
            direction = attributes["type"] == "directed" if "type" in attributes else None
            ends = attributes.get("source"), attributes.get("target")
            listing.add_link(*ends, own | values, line, direction)
        elif tag == "graph":
            listing.is_directed = attributes.get("defaultedgetype") == "directed"

    _parse(document, close)
    if listing.has_attribute("weight"):
        listing.defaults.setdefault("weight", "1")  # the format's default, which Gephi leaves out
    return listing.make_records()


def _parse(document: Document, close: Callable[[_Element, list[_Element]], None]) -> None:
    """Call `close` at the end of each element, with the elements that hold it."""
    parser = expat.ParserCreate("utf-8")
    parents: list[_Element] = []

    def start(name: str, attributes: dict[str, str]) -> None:
        tag = name.rpartition(":")[2]
        parents.append(_Element(tag, attributes, parser.CurrentLineNumber, [], {}))

    def add_text(text: str) -> None:
        if parents[-1].tag in ("data", "default"):
            parents[-1].text.append(text)

    def refuse_entity(name: str, *_: object) -> None:
        raise document.error(
            f"XML entities can expand without bound and are not read; remove `{name}`",
            parser.CurrentLineNumber,
        )

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: close(parents.pop(), parents)
    parser.CharacterDataHandler = add_text
    parser.EntityDeclHandler = refuse_entity
    # XML allows nothing above its declaration, so empty lines there move below it.
    data = document.utf8
    content = data.lstrip()
    padding = data[: len(data) - len(content)]
    try:
        parser.Parse(content.replace(b">", b">" + padding, 1) if padding else data, True)
    except expat.ExpatError as error:
        raise document.error(
            f"damaged XML ({expat.ErrorString(error.code)}); for another kind, set `format`",
            error.lineno,
        ) from None
