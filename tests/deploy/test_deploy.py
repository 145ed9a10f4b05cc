import os
import re
import shutil
import subprocess
import sys
from importlib import metadata
from pathlib import Path

import jsonschema
import kubernetes_validate
import pytest
import yaml

import sweep
from tests.processes import BIN, LOOPBACK, Processes, ends, free_port

DEPLOY = Path(__file__).parents[2] / "deploy"
CONFIG = """
solvers = ["hmf"]
topology.mine.file = "data/links.txt"
grid = { delta = [1, 2], seeds = 1 }
"""


def built(folder):
    text = subprocess.check_output([BIN / "kubectl", "kustomize", folder])
    return list(yaml.safe_load_all(text))


def pod_specs(node):
    if isinstance(node, dict) and "containers" in node:
        yield node
    elif isinstance(node, dict | list):
        for child in node.values() if isinstance(node, dict) else node:
            yield from pod_specs(child)


def operator_schema(kind):
    (path,) = (f for f in metadata.files("dask-kubernetes") if f.match(f"crds/{kind.lower()}.yaml"))
    return yaml.load(path.read_text(), yaml.CSafeLoader)["spec"]["versions"][0]["schema"][
        "openAPIV3Schema"
    ]


def test_manifests_meet_the_schemas_and_take_their_image_from_one_place(tmp_path):
    copy = shutil.copytree(DEPLOY / "kubernetes", tmp_path / "kubernetes")
    image = copy / "image" / "kustomization.yaml"
    image.write_text(image.read_text().replace("newName: sis-sweep", "newName: ours/sweep"))
    folders = {path.parent for path in copy.glob("*/kustomization.yaml")} - {image.parent}
    resources = [resource for folder in folders for resource in built(folder)]
    assert "PersistentVolumeClaim" not in {resource["kind"] for resource in resources}
    resources.append(yaml.safe_load((copy / "volume.yaml").read_text()))
    specs = list(pod_specs(resources))
    assert len(specs) == 7
    assert len({spec["containers"][0]["image"] for spec in specs}) == 1
    assert specs[0]["containers"][0]["image"].startswith("ours/sweep:")
    pods = [
        {"apiVersion": "v1", "kind": "Pod", "metadata": {"name": "p"}, "spec": s} for s in specs
    ]
    for resource in resources + pods:
        if resource["kind"].startswith("Dask"):
            jsonschema.validate(resource, operator_schema(resource["kind"]))
        else:
            kubernetes_validate.validate(resource, "1.33", strict=True)


def test_the_dockerfile_passes_hadolint():
    result = subprocess.run(
        [BIN / "hadolint", DEPLOY / "Dockerfile"], capture_output=True, text=True
    )
    assert result.returncode == 0, result.stdout


def test_the_image_is_given_what_it_copies_and_has_this_version():
    dockerfile, top = (DEPLOY / "Dockerfile").read_text(), DEPLOY.parent
    copied = {name for line in re.findall(r"COPY (.*) ", dockerfile) for name in line.split()}
    assert copied == set(re.findall(r"!(.*)", (top / ".dockerignore").read_text()))
    assert all((top / name).exists() for name in copied)
    image = yaml.safe_load((DEPLOY / "kubernetes" / "image" / "kustomization.yaml").read_text())
    assert image["images"][0]["newTag"] == sweep.__version__


class StandIn:
    """A laptop with a config, and a cluster that only keeps what it is sent."""

    def __init__(self, folder):
        self.laptop, self.cluster = folder / "laptop", folder / "cluster"
        self.volume = self.cluster / "volume"
        self.volume.mkdir(parents=True)
        (self.laptop / "data").mkdir(parents=True)
        links = "".join(f"{node} {node + 1}\n" for node in range(30_000))
        assert (self.laptop / "data" / "links.txt").write_text(links) > 2**18
        (self.laptop / "My Study.toml").write_text(CONFIG)
        program = Path(__file__).with_name("kubectl.py").read_text()
        (folder / "kubectl").write_text(f"#!{sys.executable}\n{program}")
        (folder / "kubectl").chmod(0o755)
        path = f"{folder}{os.pathsep}{os.environ['PATH']}"
        self.environment = os.environ | {"PATH": path, "CLUSTER": str(self.cluster)}

    def sweeps(self, *arguments, status=0):
        command = [sys.executable, DEPLOY / "kubernetes" / "sweeps.py", *arguments]
        done = subprocess.run(
            command, cwd=self.laptop, env=self.environment, capture_output=True, text=True
        )
        assert done.returncode == status, done.stderr
        return done.stderr

    def resources(self, pattern):
        return [yaml.safe_load(path.read_text()) for path in self.cluster.glob(pattern)]

    def containers(self, *patterns):
        resources = [self.resources(pattern) for pattern in patterns]
        return [spec["containers"][0] for spec in pod_specs(resources)]


def test_from_a_config_to_a_store_on_the_laptop(tmp_path):
    kube = StandIn(tmp_path)
    kube.sweeps("submit", "My Study.toml")
    ((job,), (driver,)) = kube.resources("job/*"), kube.containers("job/sweep-my-study")
    kubernetes_validate.validate(job, "1.33", strict=True)
    refusal = job["spec"]["podFailurePolicy"]["rules"][-1]
    assert (refusal["action"], refusal["onExitCodes"]["values"]) == ("FailJob", [2])
    _, _, config, _, store = driver["command"]
    made = sweep.run(kube.volume / config, kube.volume / store, progress=False)
    kube.sweeps("stop", "my-study")
    kube.sweeps("fetch", "my-study")
    assert sweep.open(kube.laptop / "my-study.zarr").identical(made)
    assert "left alone" in kube.sweeps("fetch", "my-study", status=2)
    assert "the volume holds: inputs my-study.zarr" in kube.sweeps("fetch", "typo", status=2)
    assert not kube.resources("pod/*") + kube.resources("job/*")
    assert len(list(kube.laptop.iterdir())) == 3


@pytest.mark.slow
def test_each_sweep_has_its_own_store_and_bad_ones_are_refused(tmp_path):
    kube = StandIn(tmp_path)
    kube.sweeps("submit", "My Study.toml", "--name", "2")
    kube.sweeps("submit", "My Study.toml", "--name", "example", "--store", "s3://b/a: #b.zarr")
    stores = {container["command"][-1] for container in kube.containers("job/*")}
    assert stores == {"2.zarr", "s3://b/a: #b.zarr"}
    assert "cannot name" in kube.sweeps("submit", "My Study.toml", "--name", "../x", status=2)
    (kube.cluster / "pods").touch()
    assert "still running" in kube.sweeps("submit", "My Study.toml", status=2)
    for file, message in (("../links.txt", "outside"), ("absent.txt", "not a file")):
        (kube.laptop / "bad.toml").write_text(CONFIG.replace("data/links.txt", file))
        assert message in kube.sweeps("submit", "bad.toml", status=2)


@pytest.mark.slow
@pytest.mark.parametrize("options", [[], ["--once"]])
def test_the_containers_commands_finish_a_sweep(options, tmp_path):
    """Only the addresses that the cluster would supply are replaced."""
    kube, port = StandIn(tmp_path), free_port()
    kube.sweeps("submit", "My Study.toml", *options)
    supplied = {"DASK_SCHEDULER_ADDRESS": f"tcp://127.0.0.1:{port}", "DASK_WORKER_NAME": "worker-1"}
    binding = {"scheduler": [*LOOPBACK, "--port", port], "worker": LOOPBACK, "driver": []}
    with Processes(kube.volume) as processes:
        started = {}
        for container in kube.containers("job/*", "daskcluster/*", "daskjob/*"):
            env = {item["name"]: item["value"] for item in container.get("env", [])} | supplied
            words = [
                re.sub(r"\$\((\w+)\)", lambda m: supplied[m[1]], w) for w in container["command"]
            ]
            started[container["name"]] = processes.start(*words, *binding[container["name"]], **env)
        ends(started["driver"])
    kube.sweeps("fetch", "my-study")
    assert sweep.open(kube.laptop / "my-study.zarr").prevalence.notnull().all()
