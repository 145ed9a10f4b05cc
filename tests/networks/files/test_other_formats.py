import datetime
import io
import json
import sys

import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.io
from scipy import sparse

from sweep import limits

MATRIX = np.array([[0, 2, 0], [2, 0, 3], [0, 3, 0]])
FRAME = pd.DataFrame({"from": ["a", "b"], "to": ["b", "c"], "weight": [2, 0.1 + 0.2]})
GEXF = """<gexf><graph defaultedgetype="undirected">
<attributes class="edge"><attribute id="0" title="km"><default>7</default></attribute></attributes>
<nodes><node id="1" label="a"/><node id="2" label="b"/><node id="3" label="c"/></nodes><edges>
<edge source="1" target="2" weight="2.5"><attvalues><attvalue for="0" value="4"/></attvalues></edge>
<edge source="2" target="3"/></edges></graph></gexf>"""


def save(write, *arguments, **options):
    write(file := io.BytesIO(), *arguments, **options)
    return file.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return save(book.save)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("dl n=3\ndata:\n0 2 0 2 0\n3 0 3 0", "1-2:2 2-3:3"),
        ("DL N=3 FORMAT=LOWERHALF DIAGONAL=ABSENT\nLABELS:\na,b\nc\nDATA:\n2\n0 3", "a-b:2 b-c:3"),
        ("dl n=2\nlabels embedded\ndata:\nb a\na 4 0\nb 0 4", "b-a:4"),
        ('dl n=3 format=edgelist1\nlabels embedded:\ndata:\n"A x" b 2\nB c 3', "A x-b:2 b-c:3"),
        ("dl n=3, format=nodelist1\ndata:\n1 2 3\n", "1-2 1-3"),
        ("dl nr=1 nc=2\ndata:\n1 5\n", "L1-R1:1 L1-R2:5"),
        ("dl nr=2 nc=2\nrow labels:\na b\ncol labels:\na b\ndata:\n0 5\n5 0", "a-b:5"),
        (GEXF, "a-b:2.5 b-c:1"),
        ('{"nodes": [{"name": "a"}, {"name": "b"}], "links": [{"source": 1, "target": 0}]}', "a-b"),
        (
            '{"nodes": [{"id": 1}, {"id": 0}], "edges": [{"source": 1, "target": 0, "w": 2}]}',
            "1-0:2",
        ),
    ],
)
def test_text_formats(links, text, expected):
    assert links(text) == expected


def test_an_attribute_of_gexf(links):
    assert links(GEXF, weights="km") == "a-b:4 b-c:7"


def test_cytoscape(links):
    nodes = [{"data": {"id": "a"}}, {"data": {"id": "b"}}]
    edges = [{"data": {"source": "a", "target": "b", "weight": 2}}]
    assert links(json.dumps({"elements": {"nodes": nodes, "edges": edges}})) == "a-b:2"


def test_sif(read, links):
    text = "gene A\tpp\tB\tC\nlone node\n"
    assert links(text, "net.sif") == "B-gene A C-gene A"
    assert read(text, "net.sif").network.nodes == 4
    assert links("a pp b\nb pp c\n", "net.sif", source=1, target=3) == "a-b b-c"


@pytest.mark.parametrize(
    ("text", "name", "message"),
    [
        ("dl n=2\ndata:\n0 1 1", "n", "too few values"),
        ("dl n=2\ndata:\n0 1 1 0\n0", "n", "line 4: the matrix has too many"),
        ("dl n=2 format=edgelist1\ndata:\n1 3", "n", "line 3: `3` is none of the 2 nodes"),
        ("dl n=2 nm=2\ndata:\n0 1 1 0 0 1 1 0", "n", "hold one network"),
        (f"dl n={10**12} format=edgelist1\ndata:\n1 2", "n", "over the limit"),
        ('{"nodes": [{"id": 1}], "links": [{"source": 1, "target": 5}]}', "n", "entry 1: the link"),
        ('{"nodes": [', "n", "damaged JSON"),
        ("a b\n", "n.sif", "line 1: `a b` lacks a kind of interaction"),
        ("# a\nb 1 2\n", "n.lgl", "line 2: `b 1 2` is neither"),
        ("a 2\nb {}\n", "n.adjlist", "line 1: `a` has fewer than 2 neighbours"),
        (b"MATLAB 7.3 MAT-file\0", "n", "`-v7`"),
        (b"PAR1\x15\0", "n", "Parquet file is damaged"),
    ],
)
def test_refusals(refusal, text, name, message):
    assert message in refusal(text, name)


def test_arrays(links, refusal):
    assert links(save(np.save, np.array([[5, 7], [7, 9], [9, 11]]))) == "5-7 7-9 9-11"
    assert "may be an adjacency matrix or an edge list" in refusal(
        save(np.save, MATRIX + np.tri(3))
    )
    assert "not an array of numbers" in refusal(save(np.save, np.array([{}])))
    both = save(np.savez, day=MATRIX, night=2 * MATRIX)
    assert "set `member` to one of `day`, `night`" in refusal(both)
    assert links(both, member="night") == "0-1:4 1-2:6"
    collection = {"Problem": {"name": "x", "A": sparse.csc_array(MATRIX.astype(float))}}
    assert links(save(scipy.io.savemat, collection)) == "0-1:2 1-2:3"


@pytest.mark.parametrize(("position", "byte"), [(176, 99), (145, 8)])
def test_a_matlab_file_with_an_unknown_type_or_a_missing_part(refusal, position, byte):
    data = bytearray(save(scipy.io.savemat, {"A": MATRIX.astype(float)}))
    data[position] = byte
    assert "an array lacks its values" in refusal(bytes(data))


def test_a_workbook(read, links, refusal):
    rows = [["Visits"], [], [None, "Source", "Target", "Weight"], [None, "a", 7, 0.1 + 0.2]]
    assert read(workbook(Edges=rows, Nodes=[["a"]])).network.weights == pytest.approx([0.3])
    assert links(workbook(x=[["a;b;1,5"], ["b;c;2"]])) == "a-b:1.5 b-c:2"
    assert links(workbook(x=[[None, "a", "b"], ["a", 0, 2], ["b", 2, 0]]), format="xlsx") == "a-b:2"
    two = workbook(may=[["a", "b"]], june=[["a", "b", 1], [], ["b", "c", -1]])
    assert "set `member` to one of `may`, `june`" in refusal(two)
    assert "row 3: the weight `-1` is negative" in refusal(two, member="June")


def test_dates_in_a_workbook(stretches):
    rows = [["time", "i", "j"], [datetime.datetime(2024, 1, 2), 1, 2]]
    rows.append([datetime.datetime(2024, 1, 2, 6), 2, 3])
    assert stretches(workbook(x=rows), time_unit="hour") == "1-2:0-6 2-3:6-12"


def test_parquet(read, refusal, monkeypatch):
    data = save(FRAME.to_parquet)
    assert read(data).network.weights.tolist() == [2, 0.1 + 0.2]
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    assert "sis-sweep[parquet]" in refusal(data)


@pytest.mark.parametrize(
    "make",
    [
        lambda: save(np.savez_compressed, a=np.eye(200)),
        lambda: save(scipy.io.savemat, {"A": np.eye(200)}, do_compression=True),
        lambda: workbook(x=[["a" * 2000, "b"]] * 100),
        lambda: save(pd.DataFrame({"i": ["a" * 2000] * 100, "j": "b"}).to_parquet),
    ],
)
def test_the_unpacked_size_is_limited(refusal, monkeypatch, make):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 10**5)
    assert len(data := make()) < 2 * 10**4
    assert "bytes is over the limit" in refusal(data)
