"""Stores on S3, through the answers that real servers give."""

import itertools
import time
import uuid

import fsspec
import pytest
import xarray as xr

import sweep
from sweep.store import lease, location
from sweep.store.location import Location
from tests import s3
from tests.processes import Processes, free_port, wait_for
from tests.stores import TOPOLOGIES, run, small


@pytest.fixture(scope="module", params=["moto", pytest.param("seaweedfs", marks=pytest.mark.slow)])
def server(request, tmp_path_factory):
    with Processes(tmp_path_factory.mktemp("s3")) as processes:
        yield getattr(s3, f"start_{request.param}")(processes)


@pytest.fixture
def relay(server, monkeypatch):
    with s3.relay_to(server) as relay:
        s3.use_endpoint(monkeypatch, relay.server_port)
        yield relay


@pytest.fixture
def url():
    return f"s3://sweeps/{uuid.uuid4().hex}.zarr"


@pytest.fixture
def hold(relay, url):
    yield (hold := lease.Lease(Location(url)))
    hold.release()


def on_claims(*answers):
    """Gives the first conditional writes these answers, which are functions of the request."""
    left = list(answers)
    return lambda request: "If-None-Match" in request.headers and left and left.pop(0)(request)


@pytest.mark.parametrize("answer", [s3.DROP, s3.error(500, "InternalError")], ids=["lost", "500"])
def test_a_claim_that_meets_its_own_first_attempt_holds(relay, url, hold, answer):
    relay.fault = on_claims(lambda request: request.forward() and answer)
    hold.acquire()
    hold.renew()
    assert Location(url).names("status") == ["writer-1.json"]


def test_a_conflict_is_tried_again(relay, url, hold):
    relay.fault = on_claims(*[lambda request: s3.error(409, "ConditionalRequestConflict")] * 2)
    hold.acquire()
    assert Location(url).names("status") == ["writer-1.json"]


@pytest.mark.parametrize(
    "refusal", [None, s3.error(412, "PreconditionFailed")], ids=["own", "minio"]
)
def test_the_loser_of_a_race_is_told_who_won(relay, url, hold, refusal):
    winner = lease.Lease(Location(url))
    relay.fault = on_claims(lambda request: winner.acquire() or refusal)
    with pytest.raises(sweep.InputError, match="is being written by process"):
        hold.acquire()
    winner.renew()
    winner.release()


@pytest.mark.parametrize("seconds", [2, pytest.param(65, marks=pytest.mark.slow)])
def test_an_outage_loses_nothing(relay, url, tmp_path, caplog, monkeypatch, seconds):
    monkeypatch.setattr(location, "_QUIET_SECONDS", 0.5)
    answers = itertools.cycle([s3.error(503, "SlowDown"), s3.DROP, (502, b"<html>down", [])])
    began = []

    def outage(request):
        if request.command == "PUT" and "/prevalence/c." in request.path:
            began.append(time.monotonic())
        return began and time.monotonic() < began[0] + seconds and next(answers)

    relay.fault = outage
    config = small({"file": TOPOLOGIES["file"]}, methods=["hmf"])
    xr.testing.assert_identical(run(config, url), run(config, tmp_path / "local.zarr"))
    assert began[-1] > began[0] + seconds
    assert "trying again for up to" in caplog.text
    assert not any(map(lease.CLAIM.match, Location(url).names("status")))


def test_a_write_is_not_repeated_once_another_driver_has_taken_over(relay, url, monkeypatch):
    monkeypatch.setattr(lease, "EXPIRY", 0.3)
    monkeypatch.setattr(lease, "_is_running", lambda holder: False)
    first, second = Location(url), Location(url)
    old, new = lease.Lease(first), lease.Lease(second)
    old.acquire()

    def cut_off(request):
        if request.path.endswith("/chunk"):
            relay.fault = lambda request: None
            new.acquire()
            second.put("chunk", b"new")
            return s3.error(503, "SlowDown")
        return None

    relay.fault = cut_off
    with pytest.raises(sweep.SweepError, match="lost its hold"):
        first.put("chunk", b"old")
    old.release()
    new.release()
    assert second.get("chunk") == b"new"


def test_lasting_faults_are_explained(relay, url, monkeypatch):
    monkeypatch.setattr(location, "OUTAGE_SECONDS", 0.3)
    for answer in (s3.error(403, "AccessDenied"), s3.error(503, "SlowDown")):
        relay.fault = lambda request, answer=answer: answer
        with pytest.raises(sweep.SweepError, match=r"cannot read s3://.*(AccessDenied|SlowDown)"):
            run(small(), url)


def test_a_wrong_endpoint_is_not_taken_for_an_outage(url, monkeypatch):
    monkeypatch.setattr(location, "_FIRST_CONTACT_SECONDS", 0.2)
    s3.use_endpoint(monkeypatch, free_port())
    with pytest.raises(sweep.SweepError, match="Could not connect"):
        sweep.status(url)


def test_a_cached_url_is_read_but_never_written(relay, url, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    fsspec.get_filesystem_class("filecache").clear_instance_cache()
    with pytest.raises(sweep.InputError, match="without the part before `::`"):
        run(small(), f"filecache::{url}")
    assert (Location(url).names(), list(tmp_path.iterdir())) == ([], [])
    Location(url).put("a", b"1")
    assert Location(f"filecache::{url}").get("a") == b"1"


@pytest.mark.slow
def test_ctrl_c_does_not_wait_for_an_outage_to_end(relay, url, tmp_path):
    (tmp_path / "c.toml").write_text(
        'solvers = ["hmf"]\ntopology.er = { model = "er", nodes = 30, mean_degree = 4 }\n'
        "grid = { delta = 1, seeds = 1 }"
    )
    relay.fault = lambda request: (
        "/prevalence/c." in request.path
        and (request.command == "PUT" and s3.error(503, "SlowDown"))
    )
    with Processes(tmp_path) as processes:
        driver = processes.start("sweep", "run", "c.toml", "--store", url)
        wait_for(lambda: "trying again" in driver.log.read_text())
        driver.terminate()
        assert driver.wait(20) == 1
    assert "cannot write" in driver.log.read_text().splitlines()[-1]
    assert sweep.status(url)["pending"] == 1
