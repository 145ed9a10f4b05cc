import bz2
import gzip
import hashlib
import io
import lzma
import tarfile
import zipfile

import pytest

from sweep import limits
from sweep.networks.files.loading import unpacking

LINKS = b"a b\nb c\n"


def zipped(files):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return file.getvalue()


def tarred(files):
    file = io.BytesIO()
    with tarfile.open(fileobj=file, mode="w") as archive:
        for name, content in files.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(content)
            archive.addfile(entry, io.BytesIO(content))
    return file.getvalue()


PACKINGS = {
    "gz": gzip.compress,
    "bz2": bz2.compress,
    "xz": lzma.compress,
    "zip": lambda data: zipped({"d/n.txt": data, "README.txt": b"hi", "__MACOSX/._n.txt": b"x"}),
    "tar.bz2": lambda data: bz2.compress(tarred({"d/README.d": b"hi", "d/out.d": data})),
    "gz in zip": lambda data: zipped({"n.txt.gz": gzip.compress(data)}),
}
packings = pytest.mark.parametrize("pack", PACKINGS.values(), ids=PACKINGS)


@packings
def test_packing_is_known_by_content(read, pack):
    packed = pack(LINKS)
    reading = read(packed)
    assert reading.network.names.tolist() == ["a", "b", "c"]
    assert reading.sha256 == hashlib.sha256(packed).hexdigest()


@packings
def test_a_file_cut_short(refusal, pack):
    assert "cannot be unpacked" in refusal(pack(LINKS)[:-12])


@packings
def test_the_unpacked_size_is_limited(refusal, monkeypatch, pack):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 50_000)
    assert "bytes is over the limit" in refusal(pack(LINKS * 10_000))


def test_a_large_stream_is_measured_and_then_read_whole(links, monkeypatch):
    monkeypatch.setattr(unpacking, "_TRUSTED_BYTES", 4)
    assert links(gzip.compress(LINKS)) == "a-b b-c"


@pytest.mark.parametrize("archive", [zipped, tarred])
def test_choosing_a_member(links, refusal, archive):
    packed = archive({"d/may.txt": LINKS, "d/june.txt": b"x y\n"})
    assert "set `member` to one of `d/may.txt`, `d/june.txt`" in refusal(packed)
    assert links(packed, member="june.txt") == "x-y"
    assert "unknown member `q`" in refusal(packed, member="q")


def test_nothing_is_extracted(links, tmp_path):
    assert links(tarred({str(tmp_path / "n.txt"): LINKS})) == "a-b b-c"
    assert not list(tmp_path.iterdir())


def test_other_refusals(refusal):
    assert "save the sheet as CSV" in refusal(zipped({"[Content_Types].xml": b""}))
    assert "is no archive" in refusal(LINKS, member="n.txt")
    nested = LINKS
    for _ in range(9):
        nested = gzip.compress(nested)
    assert "too many layers" in refusal(nested)


def test_a_zipped_gml_file_with_a_readme_isolated_nodes_and_infinite_weights(read, refusal):
    nodes = "".join(f"node [ id {k} ]\n" for k in range(4))
    edges = "edge [ source 0 target 1 value 0.5 ]\nedge [ source 1 target 2 value Inf ]\n"
    packed = zipped({"authors.gml": f"graph [\n{nodes}{edges}]", "authors.txt": "About the data"})
    message = refusal(packed, "authors.zip")
    assert message.startswith("authors.gml in ")
    assert "line 7: the weight `Inf` is infinite" in message
    assert "`drop_bad_weights = true`" in message
    assert "`drop_isolated = true`" in read(packed, drop_bad_weights=True).notes[-1]
    network = read(packed, drop_bad_weights=True, drop_isolated=True).network
    assert (network.nodes, network.weights.tolist()) == (2, [0.5])
