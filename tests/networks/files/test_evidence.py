"""A column's name or place counts only as far as its cells agree."""

import pytest

RING = [(k, k % 12 + 1) for k in (3, 7, 1, 12, 5, 9, 2, 11, 4, 8, 6, 10)]


def write(line, header=""):
    return header + "".join(line.format(i=i, j=j, k=k) + "\n" for k, (i, j) in enumerate(RING))


@pytest.mark.parametrize(
    ("header", "line"),
    [
        ("start,end,node1,node2", "{k},9{k},{i},{j}"),
        ("from,to,user_a,user_b", "2024-01-10,2024-02-01,{i},{j}"),
        ("source,from,to", "survey,{i},{j}"),
        ("date,who,whom", "2024-01-01,{i},{j}"),
        ("score,who,whom,kind", "0.5{k}1,{i},{j},x"),
        (",start,end", "{k},{i},{j}"),
    ],
)
def test_the_nodes_are_found_among_other_columns(links, header, line):
    assert links(write(line, header + "\n"), weights=False) == links(write("{i} {j}"))


@pytest.mark.parametrize(
    ("header", "line", "advice", "options"),
    [
        ("ref,who,whom\n", "700{k},{i},{j}", '`source = "who"` and `target = "whom"`', (2, 3)),
        ("", "x{k} {i} {j}", "`source = 2` and `target = 3`", (2, 3)),
        ("", "n{i} pp n{j}", "`source = 1` and `target = 3`", (1, 3)),
        ("", "2024-01-01,x,{i},{j}", "`source = 3` and `target = 4`", (3, 4)),
    ],
)
def test_a_doubt_shows_the_rows_and_names_the_columns(
    refusal, links, header, line, advice, options
):
    text = write(line, header)
    assert advice in refusal(text)
    assert "The table starts:\n  " in refusal(text)
    found = links(text, source=options[0], target=options[1], weights=False).replace("n", "")
    assert {frozenset(link.split("-")) for link in found.split()} == {
        frozenset(map(str, link)) for link in RING
    }


@pytest.mark.parametrize(
    ("text", "message", "options", "expected"),
    [
        ("a,b,1\nb,c,2\nTotal,,3\n", "totals", {"drop_nodes": ["Total"]}, "a-b:1 b-c:2"),
        ("9 10 1\n10 2 2\nTotal 3\n", "totals", {"drop_nodes": ["Total"]}, "2-10:2 9-10:1"),
        ("a,b,1\nb,c,2\nSum,x,3\n", '["Sum", "x"]', {"drop_nodes": "Sum,x"}, "a-b:1 b-c:2"),
        ("a,b,1\nb,c,2\nSum,c,3\n", "totals", {"drop_nodes": []}, "Sum-c:3 a-b:1 b-c:2"),
        ("from,to,weight\nid,id,kg\na,b,1\n", "units", {"drop_nodes": ["id"]}, "a-b:1"),
        ("1 2\n2 3\n3 -99\n", "`drop_nodes = [-99]`", {"drop_nodes": [-99]}, "1-2 2-3"),
        ("0,1,2\n1,2,5\n2,0,3\n0,3,1\n", "`header = true`", {"header": True}, "0-2:3 0-3:1 1-2:5"),
        ("a b 2024-01-01 5\nb c 2024-01-02 6\n", "`weights = 4`", {"weights": 4}, "a-b:5 b-c:6"),
        (",from,to,pigs\n0,a,b,5\n1,b,c,6\n", '= "pigs"`', {"weights": "pigs"}, "a-b:5 b-c:6"),
        ("a,b,2\nb,c,\n", "`missing_weight = 1`", {"missing_weight": 1}, "a-b:2 b-c:1"),
        ("1 2 3 4\n2 3 4\n3 4\n4\n", '"adjlist"', {"format": "adjlist"}, "1-2 1-3 1-4 2-3 2-4 3-4"),
        ("# a\nb 2\n# b\nc 3\n", '"lgl"', {"format": "lgl"}, "a-b:2 b-c:3"),
        (",x,y\na,1,0\nb,2,3\n", '"incidence"', {"format": "incidence"}, "a-x:1 b-x:2 b-y:3"),
    ],
)
def test_the_suggested_option_gives_the_network(refusal, links, text, message, options, expected):
    assert message in refusal(text)
    assert links(text, **options) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,age\nAnn,31\nBob,45\nCy,31\n", "a table of nodes"),
        ("Ann Lee E2\nAnn Lee E3\nBob Ray E3\nCy Fox E4\n", "names hold the delimiter"),
        ("target,weight\na,1\nb,2\n", "no two columns of nodes"),
        (",a,b,c\na,0,1,2\nb,1,0,0\nc,2,0,0\nTotal,9,9,9\n", "`Total` looks like totals"),
    ],
)
def test_what_is_no_list_of_links(refusal, text, message):
    assert message in refusal(text)


def test_a_node_may_be_called_total(links):
    assert links("BP,Shell,9\nShell,Total,2\n") == "BP-Shell:9 Shell-Total:2"


def test_a_name_in_drop_nodes_must_exist(refusal):
    assert "there is no node `x`" in refusal("a b\n", drop_nodes=["x"])


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (",a,b,c\na,0,1,0\nb,1,0,2\nc,0,2,0\nTotal,1,3,2\n", "row `Total`, which holds totals"),
        (",a,b,c,合計\na,0,1,0,1\nb,1,0,2,3\nc,0,2,0,2\n合計,1,3,2,6\n", "column `合計`"),
        (",a,b,c\n,-,-,-\na,0,1,0\nb,1,0,2\nc,0,2,0\n", "units on line 2"),
        (",a,b,c\nunit,kg,kg,kg\na,0,1,0\nb,1,0,2\nc,0,2,0\n", "units on line 2"),
        (",a,b,c,note\na,0,1,0,ok\nb,1,0,2,\nc,0,2,0,ok\n", "remarks under `note`"),
        ("from,to,weight\n,,kg\na,b,1\nb,c,2\n", "units on line 2"),
    ],
)
def test_totals_units_and_remarks_are_named_and_left_out(read, links, text, note):
    assert links(text) == "a-b:1 b-c:2"
    assert note in " ".join(read(text).notes)


@pytest.mark.parametrize(
    ("header", "line"),
    [
        ("id,from,to,ref", "{k},{i},{j},{k}"),
        ("from,to,date,stamp", "{i},{j},2024-01-01,1500000000"),
    ],
)
def test_reference_numbers_and_times_are_no_amounts(links, header, line):
    assert links(write(line, header + "\n")) == links(write("{i} {j}"))


@pytest.mark.parametrize(
    ("header", "line"), [("", "n{i},n{j},{k}"), (",0,1,2,3\n", "{k},n{i},n{j},0.5,red")]
)
def test_unnamed_numbers_that_may_be_weights(refusal, links, header, line):
    assert "`weights = false`" in refusal(write(line, header))
    assert links(write(line, header), weights=False) == links(write("n{i} n{j}"))


def test_numbered_nodes_with_their_interaction_between_them(links):
    assert links(write("10{i},binds,10{j}")) == links(write("10{i} 10{j}"))


def test_two_kinds_of_node_are_the_only_columns_without_repeats(links, refusal):
    rows = [f"p{k // 3},b{k % 3},s{k // 6}\n" for k in range(12)]
    assert len(links("plant,bee,site\n" + "".join(rows), header=True).split()) == 12
    assert "`source` and `target`" in refusal("plant,bee,site,n\n" + "p,b,s,1\np,b,t,2\n")
