import pytest

GML = """Creator "a program"
graph [
  directed 1
  node [ id 5 label "z &amp; y" graphics [ x 1 y 2 ] ]
  node [ id 3 label "a" ]
  node [ id 4 label "alone" ]
  edge [ source 5 target 3 value 1.5 length 9 ]
  edge [ source 3 target 5
    value 2 length 1 ]
]
"""
GRAPHML = """<?xml version="1.0" encoding="UTF-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="d0" for="edge" attr.name="Weight"><default>4</default></key>
<key id="d1" for="node" attr.name="name"/>
<graph edgedefault="undirected">
<node id="n0"><data key="d1">é</data></node><node id="b"/><node id="c"/>
<edge source="n0" target="b">
  <data key="d0">1.5</data></edge>
<edge source="b" target="c"/>
</graph></graphml>
"""
PAJEK = """% a comment
*Network small
*vertices 4
1 "Ann Lee" 0.1 0.2 ic Red
2 bob
*Arcs
1 2 1.5 c Blue
*Edges
2 3 c Red
*Edgeslist
4 1 2
*Partition sides
*Vertices 4
1
"""


def test_gml(read, links):
    assert links(GML) == "z & y-a:3.5"
    assert links(GML, weights="length") == "z & y-a:10"
    assert links(GML, weights="count") == "z & y-a:2"
    assert read(GML).network.names.tolist() == ["z & y", "a", "alone"]


def test_labels_that_repeat_give_way_to_ids(links):
    assert links(GML.replace("alone", "a")) == "5-3:3.5"


@pytest.mark.parametrize("encoding", ["UTF-8", "UTF-16", "ISO-8859-1"])
def test_graphml(links, encoding):
    assert links(("\n" + GRAPHML.replace("UTF-8", encoding)).encode(encoding)) == "é-b:1.5 b-c:4"


def test_pajek(links):
    assert links(PAJEK) == "Ann Lee-bob:1.5 Ann Lee-4:1 bob-3:1 bob-4:1"
    assert links("*Vertices 2\n*Matrix\n0 3\n3 0\n") == "1-2:3"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (GML.replace("value 2", "value Inf"), "line 9: the weight `Inf` is infinite"),
        (GML.replace("value 2", ""), "line 8: the weight is missing"),
        (GML.replace("target 3", "target 8"), "line 7: the link's node `8`"),
        (GML.replace("id 4", "id 3"), "line 6: the node id `3` is used twice"),
        (GML[:-3], "never closed"),
        (GML + "graph [ ]", "this has 2"),
        (GRAPHML.replace("1.5", "-1"), "line 8: the weight `-1` is negative"),
        (GRAPHML[:-12], "damaged XML"),
        (GRAPHML.replace('<node id="c"/>', "<hyperedge/>"), "hyperedges"),
        ('<!DOCTYPE x [<!ENTITY a "b">]><graphml/>', "XML entities"),
        (PAJEK.replace("1.5", "nan"), "line 7: the weight `nan`"),
        (PAJEK.replace("2 3 c", "2 9 c"), "line 9: `9` is no vertex"),
        (f"*Vertices {10**12}\n", "over the limit"),
        ("<!DOCTYPE html>\n<html>", "is a web page"),
        ('<?xml version="1.0"?>\n<graph>', "XML other than GraphML or GEXF"),
        ('{"people": []}', "JSON without the lists"),
        ("digraph G {\n a -> b\n}", "Graphviz"),
        ("version https://git-lfs.github.com/spec/v1\n", "Git LFS pointer"),
    ],
)
def test_refusals(refusal, text, message):
    assert message in refusal(text)


def test_options_that_do_not_fit_are_refused(refusal):
    assert "did you mean `length`" in refusal(GML, weights="lenght")
    assert "`source` does not apply to the format `gml`" in refusal(GML, source=1)
    assert "a matrix has no column" in refusal(",a,b\na,0,1\nb,1,0\n", weights="b")
