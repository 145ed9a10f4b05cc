"""The table of file formats, and of the kinds of file that are known but not read."""

import re
from dataclasses import dataclass

from sweep.errors import InputError, unknown

TABLE_OPTIONS = ("delimiter", "header", "source", "target")
_ENDS = ("source", "target")
_LABELS = ("delimiter", "header")


@dataclass(frozen=True)
class Format:
    reader: str  # "module:function" in `readers`
    suffixes: tuple[str, ...] = ()
    signature: str | None = None  # a pattern for the start of the text
    magic: bytes | None = None  # a pattern for the first bytes of a binary file
    aliases: tuple[str, ...] = ()
    options: tuple[str, ...] = ()  # those of `TABLE_OPTIONS` that apply


FORMATS = {
    "edgelist": Format(
        "edge_list:read_edge_list",
        aliases=("edges", "csv", "tsv", "snap", "konect", "ncol"),
        options=TABLE_OPTIONS,
    ),
    "contacts": Format(
        "edge_list:read_contacts",
        aliases=("contactlist", "contact", "tij", "sociopatterns"),
        options=TABLE_OPTIONS,
    ),
    "openflights": Format("edge_list:read_routes", aliases=("routes",), options=TABLE_OPTIONS),
    "matrix": Format(
        "matrix:read_matrix", aliases=("adjacency", "adjacencymatrix"), options=_LABELS
    ),
    "incidence": Format(
        "matrix:read_incidence", aliases=("twomode", "biadjacency"), options=_LABELS
    ),
    "graphml": Format(
        "xml_graphs:read_graphml", (".graphml",), r"(?s:\s*(?=<).*?<(\w+:)?graphml\b)"
    ),
    "gexf": Format("xml_graphs:read_gexf", (".gexf",), r"(?s:\s*(?=<).*?<(\w+:)?gexf\b)"),
    "gml": Format("gml:read_gml", (".gml",), r"(?ms:.*?^[ \t]*graph\s*\[\s*[a-z#])"),
    "pajek": Format(
        "pajek:read_pajek", (".net", ".paj"), r"(?ms:.*?^[ \t]*\*vertices\s)", aliases=("net",)
    ),
    "mtx": Format(
        "matrix_market:read_matrix_market",
        (".mtx", ".mm"),
        r"\s*%+ *matrixmarket",
        aliases=("matrixmarket", "mm"),
    ),
    "json": Format(
        "node_link:read_node_link", (), r'\s*(\{\s*"|\[\s*[\[{])', aliases=("nodelink", "d3")
    ),
    "dl": Format(
        "ucinet:read_dl", (), r"\s*dl[\s,]+(n[rcm]?\s*=|n\s+\d+\s+format)", aliases=("ucinet",)
    ),
    "adjlist": Format(
        "neighbours:read_adjacency_list",
        (".adjlist", ".multiline_adjlist"),
        r"#.*\n# GMT \w{3} ",  # as networkx starts one
        aliases=("adjacencylist", "multilineadjlist"),
        options=("delimiter",),
    ),
    "lgl": Format("neighbours:read_lgl", (".lgl",)),
    "sif": Format("neighbours:read_sif", (".sif",)),
    "favites": Format("neighbours:read_favites", (), r"(#.*\n)*NODE\t[^\t\n]+\t[^\t\n]+\nNODE\t"),
    # Any other zip has been unpacked by now.
    "npz": Format("arrays:read_npz", (".npz",), None, rb"PK\x03\x04", ("scipy",), _ENDS),
    "npy": Format("arrays:read_npy", (), None, rb"\x93NUMPY", ("numpy",), _ENDS),
    "mat": Format("arrays:read_mat", (), None, rb"MATLAB 5\.0 MAT", ("matlab",), _ENDS),
    "parquet": Format("frames:read_parquet", magic=rb"PAR1\x15", options=_ENDS),
}

WEB_PAGE = r"(?s:\s*(<\?xml.*?>\s*|<!--.*?-->\s*)*+<(!doctype html|html|head|body|script|meta)\b)"
_EXPORT = "get the network as an edge list (CSV), GraphML, GML, Pajek or Matrix Market file"
# By the pattern of its start: what a file is, and how to get a network from it.
FOREIGN_TEXT = {
    WEB_PAGE: ("a web page", "use the address of the raw file, or download it in a browser"),
    r"version https://git-lfs": ("a Git LFS pointer", "fetch the file with `git lfs pull`"),
    r"\s*<(\?xml|!--)": ("XML other than GraphML or GEXF", _EXPORT),
    r"(?s:\s*(/\*.*?\*/\s*|(//|#)[^\n]*\s*)*+(strict\s+)?(di)?graph\b[^\n{]*\s*\{\s*(?![\s'}]))": (
        "a Graphviz DOT file",
        "convert it to GML with `gv2gml`, or read it with `networkx.nx_pydot.read_dot`",
    ),
    r"\s*nodedef>": ("a GDF file", "export it from Gephi as GEXF or GraphML"),
    r"\{\\rtf": ("a rich text document", "save it as plain text"),
}
FOREIGN_BYTES = {
    rb"\xd0\xcf\x11\xe0": ("an old or encrypted Excel workbook", "save it as xlsx or CSV"),
    rb"\x80[\x02-\x05]": ("a pickle, which could run code", _EXPORT),
    rb"MATLAB 7\.3|\x89HDF": ("a MATLAB 7.3 or HDF5 file", "in MATLAB, save it with `-v7`"),
    rb"\xe2\x9b\xbe gt": ("a graph-tool file", 'export it with `graph.save("network.graphml")`'),
    rb"RD[XAB][23]\n|X\n\0\0\0[\2\3]": (
        "an R data file (.rda or .rds)",
        'load it in R, and export it with `write.csv` or `igraph::write_graph(…, "graphml")`',
    ),
    rb"\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a": ("packed with zstd, 7-Zip or RAR", "unpack it first"),
}


def find_format(name: str) -> str | None:
    """The format that `name` spells. A workbook is none: it holds a table, as an archive does."""
    spelling = re.sub(r"[\W_]", "", name.lower())
    if spelling in ("xlsx", "excel"):
        return None
    for known, format in FORMATS.items():
        if spelling == known or spelling in format.aliases:
            return known
    raise InputError(unknown("format", name, FORMATS))
