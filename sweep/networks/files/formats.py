"""The table of file formats, and their detection."""

import pkgutil
import re
from dataclasses import dataclass

from sweep.errors import InputError, unknown
from sweep.networks.files.document import Document
from sweep.networks.files.records import Records


@dataclass(frozen=True)
class Format:
    reader: str  # "module:function" in this package, from a Document to Records
    suffixes: tuple[str, ...] = ()
    signature: str | None = None  # a pattern for the start of the text
    aliases: tuple[str, ...] = ()
    options: tuple[str, ...] = ()  # those of `LAYOUT_OPTIONS` that apply

    def read(self, document: Document) -> Records:
        records: Records = pkgutil.resolve_name(f"{__package__}.{self.reader}")(document)
        return records


LAYOUT_OPTIONS = ("delimiter", "header", "source", "target")

FORMATS = {
    "edgelist": Format(
        "edge_list:read_edge_list",
        aliases=("edges", "csv", "tsv", "snap", "konect", "ncol"),
        options=LAYOUT_OPTIONS,
    ),
    "contacts": Format(
        "edge_list:read_contacts",
        aliases=("contactlist", "contact", "tij", "sociopatterns"),
        options=LAYOUT_OPTIONS,
    ),
    "openflights": Format("edge_list:read_routes", aliases=("routes",), options=LAYOUT_OPTIONS),
    "matrix": Format(
        "matrix:read_matrix",
        aliases=("adjacency", "adjacencymatrix"),
        options=("delimiter", "header"),
    ),
    "gml": Format("gml:read_gml", (".gml",), r"(?ms:.*?^[ \t]*graph\s*\[\s*[a-z#])"),
    "graphml": Format("graphml:read_graphml", (".graphml",), r"(?s:\s*(?=<).*?<(\w+:)?graphml\b)"),
    "pajek": Format(
        "pajek:read_pajek", (".net", ".paj"), r"(?ms:.*?^[ \t]*\*vertices\s)", aliases=("net",)
    ),
    "mtx": Format(
        "matrix_market:read_matrix_market",
        (".mtx", ".mm"),
        r"\s*%+ *matrixmarket",
        aliases=("matrixmarket", "mm"),
    ),
    "npz": Format("npz:read_npz", (".npz",), aliases=("scipy",)),
}

# Text that would otherwise pass for an edge list.
_FOREIGN_TEXT = {
    "a web page": r"\s*<(!doctype html|html)",
    "a Git LFS pointer": r"version https://git-lfs",
    "GEXF or other XML": r"\s*<(\?xml|gexf|!--)",
    "JSON": r'\s*(\{\s*"|\[\s*[\[{])',
    "a Graphviz file": r"\s*(strict\s+)?(di)?graph\b[^\n{]*\s*\{\s*(?![\s'}])",
    "a UCINET DL file": r"\s*dl[\s,]+n[rm]?\s*=",
    "a GDF file": r"\s*nodedef>",
    "a rich text document": r"\{\\rtf",
}
_FOREIGN_BYTES = {
    "an Excel workbook": rb"\xd0\xcf\x11\xe0",
    "a pickle, which could run code": rb"\x80[\x02-\x05]",
    "a NumPy .npy file": rb"\x93NUMPY",
    "a MATLAB or HDF5 file": rb"MATLAB \d\.\d MAT|\x89HDF",
    "a Parquet file": rb"PAR1\x15",
    "a graph-tool file": rb"\xe2\x9b\xbe gt",
    "compressed with zstd, 7-Zip or RAR": rb"\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a",
}


def format_named(name: str) -> str:
    spelling = re.sub(r"[\W_]", "", name.lower())
    for known, format in FORMATS.items():
        if spelling == known or spelling in format.aliases:
            return known
    raise InputError(unknown("format", name, FORMATS))


def detect_format(document: Document) -> str:
    """Go by a signature in the content, then by the name, then by the shape of the table."""
    if document.data.startswith(b"PK\x03\x04"):  # any other zip has been unpacked
        return "npz"
    for kind, magic in _FOREIGN_BYTES.items():
        if re.match(magic, document.data):
            raise _not_read(document, kind)
    for name, format in FORMATS.items():
        if format.signature and re.match(format.signature, document.head, re.I):
            return name
    for kind, pattern in _FOREIGN_TEXT.items():
        if re.match(pattern, document.head, re.I):
            raise _not_read(document, kind)
    for name, format in FORMATS.items():
        if document.file_name.endswith(format.suffixes):
            return name

    from sweep.networks.files.shapes import table_format

    return table_format(document)


def _not_read(document: Document, kind: str) -> InputError:
    return InputError(
        f"{document.name} is {kind}, not a network file that can be read; "
        "get the network as an edge list (CSV), GraphML, GML, Pajek or Matrix Market file"
    )
