import re
import subprocess
from importlib import metadata
from pathlib import Path

import jsonschema
import kubernetes_validate
import pytest
import yaml

import sweep
from tests.processes import BIN, LOOPBACK, Processes, ends, free_port

DEPLOY = Path(__file__).parents[2] / "deploy"


def built(overlay):
    text = subprocess.check_output([BIN / "kubectl", "kustomize", DEPLOY / "kubernetes" / overlay])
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


@pytest.mark.parametrize("overlay", ["job", "service", "s3"])
def test_manifests_meet_the_schemas(overlay):
    resources = built(overlay)
    pods = [
        {"apiVersion": "v1", "kind": "Pod", "metadata": {"name": "p"}, "spec": s}
        for s in pod_specs(resources)
    ]
    assert len(pods) == 3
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


@pytest.mark.parametrize("overlay", ["job", "service"])
def test_the_containers_commands_finish_a_sweep(overlay, tmp_path):
    """Only the mounts, and the addresses that the cluster would supply, are replaced."""
    resources, port = built(overlay), free_port()
    maps = {r["metadata"]["name"]: r["data"] for r in resources if r["kind"] == "ConfigMap"}
    (tmp_path / "config").mkdir()
    (tmp_path / "config" / "sweep.toml").write_text(maps["sweep-config"]["sweep.toml"])
    supplied = {"DASK_SCHEDULER_ADDRESS": f"tcp://127.0.0.1:{port}", "DASK_WORKER_NAME": "worker-1"}
    binding = {"scheduler": [*LOOPBACK, "--port", port], "worker": LOOPBACK, "driver": []}
    with Processes(tmp_path) as processes:
        started = {}
        for (container,) in (spec["containers"] for spec in pod_specs(resources)):
            env = {item["name"]: item["value"] for item in container.get("env", [])} | supplied
            env |= maps["sweep-store"] if "envFrom" in container else {}
            words = [re.sub(r"\$\((\w+)\)", lambda m: env[m[1]], w) for w in container["command"]]  # noqa: B023
            words = [word.lstrip("/") for word in words]
            started[container["name"]] = processes.start(*words, *binding[container["name"]], **env)
        ends(started["driver"])
    assert sweep.open(tmp_path / "results" / "sweep.zarr").prevalence.notnull().all()
