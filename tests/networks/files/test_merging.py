import itertools

import pytest

MESSY = "a b 1\nb a 2\na b 4\nc c 5\nb d 0\ne f 1\nf g 1\ng e 1\n"


def test_records_add_up_and_changes_are_counted(read, links):
    assert links(MESSY) == "a-b:7 e-f:1 e-g:1 f-g:1"
    reading = read(MESSY)
    assert (reading.network.nodes, reading.self_loops, reading.merged) == (7, 1, 2)
    assert reading.notes == (
        "Dropped 1 record of weight 0, which means no link.",
        "Dropped 1 self-loop.",
        "Joined the two directions of 1 link.",
        "Merged 2 repeated records; their weights add up.",
        "Kept 2 isolated nodes, which lowers prevalence; `drop_isolated = true` drops them.",
    )


def test_a_clean_file_has_no_notes(read):
    assert read("a b 1\nb c 2\n").notes == ()


def test_without_weights_a_repeated_link_has_weight_one(links):
    assert links("a b\nb a\na b\n") == "a-b"
    assert links("a b\nb a\na b\n", weights="count") == "a-b:3"


def test_dropping_weights_keeps_the_same_links(links):
    assert links(MESSY, weights=False) == "a-b e-f e-g f-g"
    assert links("a b -1\nb c NA\n", weights=False) == "a-b b-c"


@pytest.mark.parametrize(
    ("option", "names"), [("largest_component", "efg"), ("drop_isolated", "abefg")]
)
def test_choosing_nodes(read, links, option, names):
    assert read(MESSY, **{option: True}).network.names.tolist() == list(names)
    assert links(MESSY, **{option: True}).endswith("e-f:1 e-g:1 f-g:1")


def test_bad_weights_can_be_dropped(links):
    assert links("a b 2\nb c inf\nc d -1\nd e NA\n", drop_bad_weights=True) == "a-b:2"


def test_the_order_of_lines_does_not_matter(read):
    lines = ["a b 0.1", "b a 0.2", "a b 0.3", "c a 1"]
    orders = itertools.permutations(lines)
    assert len({read("\n".join(order)).network.digest for order in orders}) == 1
