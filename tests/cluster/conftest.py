"""Each store, however its run was disturbed, must equal an undisturbed one."""

import pytest

import sweep
from tests.plain import REFERENCE
from tests.processes import Processes

CONFIG = f"""
methods = ["simulation", "nimfa", "hmf"]
topology.sf = {{ model = "scale-free", nodes = 200 }}
topology.mine.file = '{REFERENCE / "hubs60.txt"}'
grid = {{ variance = 1, delta = [1, 3, 30], seeds = 12 }}
"""
# Workers run this first. While the gate exists, the last seed cannot finish.
PRELOAD = """
import os, time
from sweep.methods import degree_classes

def hmf(case, original=degree_classes.hmf):
    while os.path.exists("gate") and case.streams.seed == 11 and case.network.nodes == 60:
        open(f"waiting-{os.getpid()}", "w").close()
        time.sleep(0.05)
    if os.path.exists("poison") and case.streams.seed == 1 and 3 in case.deltas:
        os._exit(1)
    return original(case)

degree_classes.hmf = hmf
"""


@pytest.fixture(scope="session")
def expected(tmp_path_factory):
    folder = tmp_path_factory.mktemp("expected")
    (folder / "c.toml").write_text(CONFIG)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("sweep.running.computer.CLUSTER_START_SECONDS", 1e9)
        return sweep.run(folder / "c.toml", folder / "c.zarr", progress=False).load()


@pytest.fixture
def processes(tmp_path):
    (tmp_path / "c.toml").write_text(CONFIG)
    (tmp_path / "inject.py").write_text(PRELOAD)
    with Processes(tmp_path) as processes:
        yield processes
