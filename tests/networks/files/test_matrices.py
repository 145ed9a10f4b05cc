import io
import pickle
import zipfile

import numpy as np
import pytest
from scipy import sparse

BANNER = "%%MatrixMarket matrix coordinate real general\n"


@pytest.mark.parametrize(
    "text",
    [
        ",a,b,c\na,0,1.5,0\nb,1.5,0,2\nc,0,2,0\n",
        "Visits in May\n\nid;a;b;c\na;0;1,5;0\nb;1,5;0;2\nc;0;2;0\n",
        '"a" "b" "c"\n"a" NA 1.5 0\n"b" 1.5 NA 2\n"c" 0 2 NA\n',
        "a,b,c\n0,1.5,0\n1.5,0,2\n0,2,0\n",
        "a,0,1.5,0\nb,1.5,0,2\nc,0,2,0\n",
        ",c,a,b\na,0,0,1.5\nb,2,1.5,0\nc,0,0,2\n",
        "\ta\tb\tc\na\t\t1.5\t\nb\t1.5\t\t2\nc\t\t2\t\n",
        ",a,b,c\na,,,\nb,1.5,,\nc,0,2,\n",
        ",a,b,c\na,0,1,0\nb,0.5,0,2\nc,0,0,0\n",
    ],
)
def test_ways_to_write_one_matrix(links, text):
    assert links(text) == "a-b:1.5 b-c:2"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0 1 0\n1 0 1\n0 1 0\n", "0-1 1-2"),
        (",7,9\n7,0,3\n9,3,0\n", "7-9:3"),
        (",X7,X9\n7,0,3\n9,3,0\n", "7-9:3"),
        (",a,b\na,FALSE,TRUE\nb,TRUE,FALSE\n", "a-b"),
        (",a,b,c\na,0,1,1\nb,1,0,0\nc,0,0,0\n", "a-b a-c"),
        ("10 20\n20 30\n10 30\n", "10-20 10-30 20-30"),
    ],
)
def test_small_squares(links, text, expected):
    assert links(text) == expected


def test_a_square_that_may_be_an_edge_list(refusal, links):
    text = "0 1 2\n1 0 3\n1 2 0\n"
    assert 'set `format = "matrix"` or `format = "edgelist"`' in refusal(text)
    assert links(text, format="matrix") == "0-1:2 0-2:3 1-2:5"
    assert links(text, format="edgelist") == "0-1:5"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (",a,b\na,0,-1\nb,1,0\n", "line 2, column 3: the weight `-1` is negative"),
        (",a,b,c\na,0,1,\nb,1,0,0\nc,1,0,0\n", "line 2, column 4: the weight is missing"),
        (",x,y\nann,1,0\nbob,0,1\ncy,1,1\n", "must be square"),
        (",x,y\nann,1,0\nbob,0,1\n", "the column `x` has no row"),
        ("0 1 0 0 1\n1 0 0 0 0\n0 0 0 1 0\n", "3 rows and 5 columns"),
        (BANNER + f"{10**11} {10**11} 1\n1 2 1\n", "100,000,000,000 nodes is over the limit"),
        (BANNER + f"3 3 {10**11}\n1 2 1\n", "links is over the limit"),
        (BANNER + "3 3 2\n1 2 1\n", "should have 2 entries but has 1"),
        (BANNER + "3 4 1\n1 2 1\n", "must be square"),
        (BANNER + "3 3 1\n0 2 1\n", "line 3: `0` is no row or column"),
        (BANNER + "3 3 2\n1 2 1\n2 3 nan\n", "line 4: the weight `nan`"),
        (BANNER.replace("real", "complex") + "2 2 1\n1 2 1 1\n", "a complex matrix"),
    ],
)
def test_refusals(refusal, text, message):
    assert message in refusal(text)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("%MatrixMarket matrix coordinate pattern symmetric \n3 3 2\n2 1\n3 2\n", "1-2 2-3"),
        (BANNER + "% note\n3 3 2\n1 2 .5\n2 1 .5\n", "1-2:0.5"),
        (BANNER + "3 3 2\n1 2 .5\n2 1 2\n", "1-2:2.5"),
        ("%%MatrixMarket matrix array real symmetric\n3 3\n0\n2\n0\n0\n3\n0\n", "1-2:2 2-3:3"),
        ("%%MatrixMarket matrix array real general\n2 2\n0\n2\n2\n0\n", "1-2:2"),
    ],
)
def test_matrix_market(links, text, expected):
    assert links(text) == expected


def npz(**changes):
    arrays = {"format": "csr", "shape": [2, 2], "data": [2.0], "indices": [1], "indptr": [0, 1, 1]}
    file = io.BytesIO()
    np.savez(file, **arrays | changes)
    return file.getvalue()


@pytest.mark.parametrize("layout", ["csr", "csc", "coo", "bsr", "dia"])
def test_npz(links, layout):
    file = io.BytesIO()
    sparse.save_npz(file, sparse.csr_array([[0, 2], [2, 0]]).asformat(layout))
    assert links(file.getvalue(), "net.bin") == "0-1:2"


def test_damaged_npz(refusal, links):
    assert links(npz()) == "0-1:2"
    assert "not a sparse matrix" in refusal(npz(indices=[10**6]))
    assert "over the limit" in refusal(npz(shape=[10**11, 10**11]))
    assert "entry [0, 1]: the weight `-2.0`" in refusal(npz(data=[-2.0]))


def test_an_array_that_claims_a_terabyte(refusal):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive, archive.open("data.npy", "w") as member:
        header = {"descr": "<f8", "fortran_order": False, "shape": (2**37,)}
        np.lib.format.write_array_header_1_0(member, header)
    assert "bytes is over the limit" in refusal(file.getvalue())


def test_nothing_is_unpickled(refusal, tmp_path):
    class Trap:
        def __reduce__(self):
            return (tmp_path / "sprung").touch, ()

    assert "not a sparse matrix" in refusal(npz(data=np.array([Trap()])))
    assert "a pickle" in refusal(pickle.dumps(Trap()))
    assert not (tmp_path / "sprung").exists()
