import pytest

ONE_WAY = [
    ",a,b,c\na,0,1,0\nb,0,0,0\nc,0,1,0\n",
    "Source,Target,Type\na,b,Directed\nc,b,Directed\n",
    "# Directed graph: net.txt\n# FromNodeId\tToNodeId\na\tb\nc\tb\n",
    "% asym unweighted\na b\nc b\n",
    "origin,destination\na,b\nc,b\n",
    "*Vertices 3\n1 a\n2 b\n3 c\n*Arcs\n1 2\n3 2\n",
    "dl n=3\nlabels:\na b c\ndata:\n0 1 0\n0 0 0\n0 1 0\n",
    "NODE\ta\t.\nNODE\tb\t.\nEDGE\ta\tb\t.\td\nEDGE\tc\tb\t.\td\n",
]
MIXED = [
    "Source,Target,Type\na,b,Undirected\nc,b,Directed\n",
    "*Vertices 3\n1 a\n2 b\n3 c\n*Edges\n1 2\n*Arcs\n3 2\n",
    '<graphml><graph edgedefault="directed"><node id="a"/><node id="b"/><node id="c"/>'
    '<edge source="a" target="b" directed="false"/><edge source="c" target="b"/></graph></graphml>',
    '<gexf><graph><node id="a"/><node id="b"/><node id="c"/><edge source="a" target="b"/>'
    '<edge source="c" target="b" type="directed"/></graph></gexf>',
]


@pytest.mark.parametrize("text", ONE_WAY + MIXED)
def test_directions_are_kept_or_said_to_be_lost(read, links, text):
    assert links(text) == "a-b b-c"
    assert "`directed = true` keeps them" in " ".join(read(text).notes)
    assert links(text, directed=True) == ("a-b b-a c-b" if text in MIXED else "a-b c-b")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("b a 1\na b 2\nb a 4\n", "a-b:2 b-a:5"),
        ("% sym weighted\na b 2\n", "a-b:2 b-a:2"),
        (",a,b\na,0,2\nb,2,0\n", "a-b:2 b-a:2"),
        ("%%MatrixMarket matrix coordinate real symmetric\n2 2 1\n2 1 3\n", "1-2:3 2-1:3"),
        ("%%MatrixMarket matrix array real general\n2 2\n0\n3\n0\n0\n", "2-1:3"),
    ],
)
def test_each_direction_is_a_link(read, links, text, expected):
    assert links(text, directed=True) == expected
    assert read(text, directed=True).network.directed


def test_a_rate_that_is_given_both_ways_is_not_doubled(read, links, refusal):
    text = "a b 0.5\nb a 0.5\nb c 1\nb c 2\n"
    assert links(text, absolute=True) == "a-b:0.5 b-c:3"
    assert read(text, absolute=True).network.absolute
    assert "set `directed = true`" in refusal("a b 0.5\nb a 2\n", absolute=True)
    assert links("a b\nb a\n", absolute=True, weights="count") == "a-b:2"
