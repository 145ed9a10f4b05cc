import pytest

PATH = "a-b:1.5 b-c:2"
ROUTES = (
    "2B,410,AER,2965,KZN,2990,,0,CR2\nS7,\\N,KZN,2990,AER,2965,Y,0,\n2B,410,ASF,1,KZN,2990,,0,7\n"
)
LONG = "".join(f"{k} {k + 1} 0.5\n" for k in range(1500))


@pytest.mark.parametrize(
    "text",
    [
        "a b 1.5\nb c 2",
        "  a   b  1.5 \n\n   \nb\tc 2\n",
        "a\tb\t1.5\r\nb\tc\t2\r\n",
        "a,b,1.5\rb,c,2\r",
        "a|b|1.5\nb|c|2\n",
        "a;b;1,5\nb;c;2\n;;\n",
        "a b 1,5\nb c 2\n",
        'a,b,"1,5"\nb,c,2\n',
        "a, b, 1.5,\nb, c, 2,\n",
        ",a,b,1.5\n,b,c,2\n",
        '"a" , "b","1.5"\n"b","c","2"\n',
        "# one\n% two\na b 1.5\n# three\nb c 2 # four\n",
        "id,source,target,weight\n1,a,b,1.5\n#2,a,c,9\n3,b,c,2\n",
        "Exported in May\n\n# source, target, id, weight\na,b,7,1.5\nb,c,8,2\n",
        "sep=;\na;b;1.5\nb;c;2\n",
        "My small network, 2024\n\nSource,Target,Weight\na,b,1.5\nb,c,2\n",
        "A title here\n\na,b,1.5\nb,c,2\n",
        " WEIGHT ; Target ;source\n1.5;b;a\n2;c;b\n",
        "from,to,weight (kg)\n-,-,(kg)\na,b,1.5\nb,c,2\n",
        "# source, target, id, weight\na,b,7,1.5\nb,c,8,2\n",
        "Source,Target,Type,Id,Label,Weight\na,b,Directed,0,,1.5\nb,c,Directed,1,,2\n",
        'source,target,weight,remark\na,b,1.5,"two\nlines"\nb,c,2,\n',
        "source,target,weight\na,b,1.5\nsource,target,weight\nb,c,2\n",
        "ant,bee,weight\na,b,1.5\nb,c,2\n",
        ",ant,bee,weight\n0,a,b,1.5\n1,b,c,2\n",
        '"from" "to" "weight"\n"1" "a" "b" 1.5\n"2" "b" "c" 2\n',
        "a b 1.5 1240913019\nb c 2 1240913039\n",
        "a b {'weight': 1.5, 'kind': 'x'}\nb c {'weight': np.float64(2.0)}\n",
        "a b 15e-1\nb c +2\n",
    ],
)
def test_ways_to_write_one_list(links, text):
    assert links(text) == PATH


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(links, encoding):
    assert links("source,target\nZoë,José\n".encode(encoding)) == "José-Zoë"


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("10 9\n9 100\n", ["9", "10", "100"]),
        ("-1 3\n3 -20\n", ["-20", "-1", "3"]),
        (f"{10**18} 2\n2 {10**30}\n", ["2", str(10**18), str(10**30)]),
        ("NA,nan\nnan,null\nnull,True\n", ["NA", "True", "nan", "null"]),
        ("7 007\n007 8\n", ["007", "7", "8"]),
        ("1.0 2.0\n2 3.000e+00\n", ["1", "2", "3"]),
        ("New York\tSan Jose\nSan Jose\tReno\n", ["New York", "Reno", "San Jose"]),
        ("\"Lee, A\" 'Le B'\n'Le B' O'Neil\n", ["Le B", "Lee, A", "O'Neil"]),
        ("#a,b\nb,#c\n", ["#a", "#c", "b"]),
        ("Zoe\u0308,b\nb,c\nc,Zo\u00eb\n", ["Zoë", "b", "c"]),
        ("u v\nv w\n", ["u", "v", "w"]),
        ("% bip unweighted\n1 1\n1 2\n", ["L1", "R1", "R2"]),
    ],
)
def test_names_and_their_order(read, text, names):
    assert read(text).network.names.tolist() == names


@pytest.mark.parametrize("name", ["007", "+7", "-0", "NA", "7e0"])
def test_a_name_far_down_keeps_its_spelling(read, name):
    names = read(f"{LONG}{name} 5 1\n").network.names.tolist()
    assert len(names) == 1502
    assert name in names


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("1 2 -3", "the weight `-3` is negative"),
        ("1 2 inf", "the weight `inf` is infinite"),
        ("1 2 NaN", "the weight `NaN` is not a number"),
        ("1 2 1_0", "the weight `1_0` is not a number"),
        ("1 2 heavy", "the weight `heavy` is not a number"),
        ("1 2", "`1 2` has 2 columns instead of 3"),
        ("1 2 3 4", "`1 2 3 4` has 4 columns instead of 3"),
    ],
)
@pytest.mark.parametrize(
    ("before", "number"), [("", 2), ("5 6 1\n\n", 4), (LONG, 1502)], ids=["first", "early", "late"]
)
def test_a_bad_line_is_named(refusal, before, number, line, message):
    text = f"# links\n{before}{line}\n6 7 1\n7 8 1\n8 9 1\n"
    assert f"net.txt, line {number}: {message}" in refusal(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b,1\nb,c,\n", "line 2: the weight is missing"),
        ("# source,target,id,weight\na,b,7,\n", "line 2: the weight is missing"),
        ("a;b;0,5\nb;c;0.5\n", "line 2: `0.5` has another decimal mark"),
        ("a,b,1\nb,,1\n", "line 2: `b,,1` lacks a node"),
        ('a,b\n"b,c\nc,d\n', "line 2: a quotation mark"),
        ("source,target\n", "a header but no links"),
        ("# nothing\n", "only comments"),
        (" \n", "is empty"),
        ("1 1\n", "no links between different nodes"),
        ("a b 1e308\nb a 1e308\n", "too large to add up"),
    ],
)
def test_refusals(refusal, text, message):
    assert message in refusal(text)


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("a;b;1,234\nb;c;2\n", {"decimal": ","}, "a-b:1.234 b-c:2"),
        ("a;b;1,234\nb;c;2\n", {"decimal": "."}, "a-b:1234 b-c:2"),
        ("a;b;1.234\nb;c;2\n", {"decimal": ","}, "a-b:1234 b-c:2"),
        ("person,friend\nann,bob\n", {"header": True}, "ann-bob"),
        ("person,friend\nann,bob\n", {"header": False}, "ann-bob friend-person"),
        ("5 4\n1 2\n2 3\n3 4\n4 5\n", {"header": True}, "1-2 2-3 3-4 4-5"),
        ("from,to,flights\na,b,3\n", {"weights": "Flights"}, "a-b:3"),
        ("1 2 1240913019\n2 1 1240913039\n", {"weights": "count"}, "1-2:2"),
        ("20 1 2\n40 2 3\n40 1 3\n60 1 2\n", {"format": "contacts"}, "1-2:2 1-3:1 2-3:1"),
        ("20 a b\n40 b c\n", {"format": "contacts"}, "a-b:1 b-c:1"),
        ("a pp b\nb pp c\n", {"source": 1, "target": 3}, "a-b b-c"),
        ("1.1 1.10\n1.10 2.5\n3.5 1.1\n", {"format": "edgelist"}, "1.1-1.10 1.1-3.5 1.10-2.5"),
        ("1::2\n2::3\n", {"delimiter": ":", "source": 1, "target": 3}, "1-2 2-3"),
    ],
)
def test_an_ambiguous_file_names_the_option_that_settles_it(
    refusal, links, text, options, expected
):
    assert f"`{next(iter(options))}" in refusal(text)
    assert links(text, **options) == expected


def test_columns_by_name_or_number(links, refusal):
    text = "km,Home Town,Work Town,trips\n5,a,b,1.5\n6,b,c,2\n"
    assert links(text, source="home_town", target="work town", weights="trips") == PATH
    assert links(text, source=2, target="3", weights=4) == PATH
    assert "did you mean `trips`" in refusal(text, source=2, target=3, weights="trip")
    assert "no column 9" in refusal(text, source=2, target=3, weights=9)
    assert "holds nodes" in refusal(text, source=2, target=3, weights=2)
    assert "no column of weights" in refusal("a b\n", weights=True)


def test_contacts_are_known_by_clock_times_or_header(read, links):
    text = "".join(f"{1240913019 + 20 * k}\t{k % 3}\t{(k + 1) % 3}\n" for k in range(12))
    assert read(text).format == "contacts"
    assert links(text) == "0-1:4 0-2:4 1-2:4"
    assert links(text, weights=False) == "0-1 0-2 1-2"
    assert links("t,i,j\n1,1,2\n2,2,1\n") == "1-2:2"


@pytest.mark.parametrize("time", ["{}", "1.2{}e+09", "day{}"])
def test_contacts_with_other_times_are_not_read_as_weights(refusal, time):
    text = "".join(f"{time.format(k // 3)} {k % 7} {(k + 1 + k % 2) % 7}\n" for k in range(21))
    assert 'format = "contacts"' in refusal(text)


@pytest.mark.parametrize("delimiter", ",;\t")
def test_routes_count_records_in_both_directions(links, delimiter):
    assert links(ROUTES.replace(",", delimiter)) == "AER-KZN:2 ASF-KZN:1"


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("#tag,b\nb,c\nc,d\n", "Took 1 line for comments"),
        ("Ann,bob\nbob,ann\n", "differ only in spelling"),
        ("1 2\n2 NA\n", "Kept `NA` as a node"),
        ("a b 1 7\nb c 2 8\n", "Took the weights from column 3"),
        ("from,to,km,trips\na,b,5,2\n", "`weights` can name one of `km`, `trips`"),
        ("Zoë,b\n".encode("cp1252"), "Read the text as cp1252"),
    ],
)
def test_assumptions_are_noted(read, text, note):
    assert note in " ".join(read(text).notes)
