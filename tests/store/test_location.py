import contextlib
import pickle
import shutil

import pytest
import xarray as xr

import sweep
from sweep.store.location import Location
from sweep.store.zarr_view import ZarrView
from tests.stores import files, run, small


def opened(store):
    return xr.open_zarr(ZarrView(Location(store)), consolidated=True, zarr_format=3)


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    run(small(methods=["hmf"]), store := tmp_path_factory.mktemp("study") / "s.zarr")
    return store


def test_a_local_path_is_taken_literally(store, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = ["run::1.zarr", "run::2.zarr", "zip::a", "file:b", "c[1]*?#%20.zarr", "~nobody-at-all"]
    for name in names:
        Location(name).put("key", name.encode())
    assert files(tmp_path) == {tmp_path / name / "key": name.encode() for name in names}
    assert Location(f"file://{tmp_path}/run::2.zarr").get("key") == b"run::2.zarr"
    shutil.copytree(store, "run::3.zarr")
    xr.testing.assert_identical(opened("run::3.zarr"), xr.open_zarr(store))


@pytest.mark.parametrize("with_folder", [True, False])
def test_a_zipped_store_is_read_but_never_written(store, tmp_path, with_folder):
    where = (store.parent, store.name) if with_folder else (store,)
    archive = shutil.make_archive(tmp_path / "s", "zip", *where)
    before = files(tmp_path)
    xr.testing.assert_identical(pickle.loads(pickle.dumps(opened(archive))), xr.open_zarr(store))
    assert sweep.status(archive) == sweep.status(store)
    for target in (archive, tmp_path / "new.zip"):
        with pytest.raises(sweep.InputError, match="a zipped store can only be read"):
            run(small(methods=["hmf"], seeds=3), target)
    assert files(tmp_path) == before


def test_a_zip_that_is_cut_or_ambiguous_is_explained(store, tmp_path):
    for name in "ab":
        shutil.copytree(store, tmp_path / "both" / name)
    archive = tmp_path / shutil.make_archive(tmp_path / "both", "zip", tmp_path / "both")
    with pytest.raises(sweep.InputError, match=r"several stores \(a/, b/\)"):
        sweep.status(archive)
    archive.write_bytes(archive.read_bytes()[:5000])
    with pytest.raises(sweep.InputError, match="cut short"):
        sweep.status(archive)


def test_a_damaged_zip_never_gives_other_bytes(tmp_path):
    (tmp_path / "s").mkdir()
    (tmp_path / "s" / "zarr.json").write_bytes(content := b"0123456789" * 9)
    archive = tmp_path / shutil.make_archive(tmp_path / "s", "zip", tmp_path / "s")
    whole = archive.read_bytes()
    for place in range(len(whole)):
        archive.write_bytes(whole[:place] + bytes([whole[place] ^ 0x41]) + whole[place + 1 :])
        with contextlib.suppress(sweep.SweepError):
            assert Location(archive).is_file()
            assert Location(archive).get("zarr.json") in (content, None)


@pytest.mark.parametrize("protocol", ["sftp", "ftp", "http", "simplecache::s3"])
def test_a_url_without_atomic_writes_is_refused(protocol):
    with pytest.raises(sweep.InputError, match="cannot write"):
        Location(f"{protocol}://127.0.0.1:1/s.zarr").require_writable()
