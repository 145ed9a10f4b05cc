"""Run sweeps on Kubernetes and bring their stores home. It needs only Python and kubectl.

It uses kubectl's current context and namespace. No command here deletes a store.
"""

import argparse
import contextlib
import json
import re
import subprocess
import sys
import tarfile
import tempfile
import tomllib
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import Any

HERE = Path(__file__).parent
LONGEST_NAME = 30  # the operator builds longer names from it

# Shell commands for the transfer pod; $1 is the sweep's name.
UNPACK_INPUTS = 'rm -rf "inputs/$1" && mkdir -p "inputs/$1" && tar -xzf - -C "inputs/$1"'
# `status` goes first, so that in a copy made during a run every finished cell has its value.
# tar ends with 1 if files change meanwhile, which does no harm.
PACK_STORE = """
cd "$1.zarr" 2>/dev/null || { echo "there is no $1.zarr; the volume holds:" * >&2; exit 2; }
ls | grep -vx status | tar -czf - --exclude='*.partial' --exclude='writer-*.json' \
    --warning=no-file-changed --warning=no-file-removed status --files-from=-
[ $? -le 1 ]
"""


class Refusal(Exception):
    """The message says what to do."""


def submit(config: Path, name: str | None, store: str | None, once: bool) -> None:
    name = check_name(name or re.sub(r"[^a-z0-9]+", "-", config.stem.lower()).strip("-"))
    inputs = find_inputs(config)
    if store is not None and "://" not in store:
        raise Refusal("--store takes a URL, such as s3://bucket/a.zarr; --name renames a store")
    unfinished = "--field-selector=status.phase!=Succeeded,status.phase!=Failed"
    if kubectl("get", "pods", driver_selector(name), unfinished, "--output=name"):
        raise Refusal(f"the sweep `{name}` is still running; stop it, or choose another --name")
    if not exists("persistentvolumeclaim/sweep-results"):
        kubectl("apply", "--filename", HERE / "volume.yaml")
    if not once and not exists("daskcluster/sweep"):
        kubectl("apply", "--kustomize", HERE / "service")
    with tempfile.TemporaryFile() as packed, transfer_pod() as pod:
        with tarfile.open(fileobj=packed, mode="w:gz", dereference=True) as archive:
            for inside, path in inputs.items():
                archive.add(path, inside)
        packed.seek(0)
        kubectl("exec", "--stdin", pod, "--", "sh", "-c", UNPACK_INPUTS, "sh", name, stdin=packed)
    stop(name)  # a finished job would not run again
    kubectl("apply", "--filename=-", input=render("job" if once else "driver", name, store))
    print(f"`{name}` is submitted. It creates, resumes or extends {store or f'{name}.zarr'}.")
    print(f"To watch it: kubectl logs --follow --tail=-1 {driver_selector(name)}")
    if store is None:
        print(f"To copy its store here: python {sys.argv[0]} fetch {name}")


def fetch(name: str, output: Path | None) -> None:
    output = output or Path(f"{check_name(name)}.zarr")
    if output.exists():
        raise Refusal(f"{output} exists, and is left alone; choose another path with --output")
    if not exists("persistentvolumeclaim/sweep-results"):
        raise Refusal("no sweep has been submitted here; check kubectl's context and namespace")
    with tempfile.TemporaryDirectory(dir=output.parent) as scratch:
        packed, unpacked = Path(scratch, "store.tar.gz"), Path(scratch, "store")
        with packed.open("wb") as file, transfer_pod() as pod:
            kubectl("exec", pod, "--", "sh", "-c", PACK_STORE, "sh", name, stdout=file)
        try:
            with tarfile.open(packed, "r:gz") as archive:
                archive.extractall(unpacked, filter="data")
        except (EOFError, tarfile.TarError):
            raise Refusal("the copy was cut short; run the same command again") from None
        unpacked.rename(output)
    print(f"Copied to {output}; `sweep status {output}` says whether it is finished.")


def stop(name: str) -> None:
    resources = [f"{kind}/sweep-{check_name(name)}" for kind in ("job", "daskjob", "networkpolicy")]
    for resource in resources:  # in turn, so that no scheduler outlives its policy
        kubectl("delete", resource, "--ignore-not-found", "--cascade=foreground")


def find_inputs(config: Path) -> dict[str, Path]:
    """The config and the files that its topologies name, by their place in the copy."""
    try:
        topologies = tomllib.loads(config.read_text("utf-8-sig")).get("topology", {})
    except (OSError, ValueError) as error:
        raise Refusal(f"cannot read {config}: {error}") from None
    inputs = {}
    for text in named_files(topologies):
        path = Path(text)
        if path.is_absolute() or ".." in path.parts or text.startswith("~"):
            raise Refusal(f"{text} lies outside the config's folder; copy or link it there")
        if not (config.parent / path).is_file():
            raise Refusal(f"{config} names {text}, which is not a file in {config.parent}")
        inputs[path.as_posix()] = config.parent / path
    return inputs | {"sweep.toml": config}


def named_files(topologies: Any) -> Iterator[str]:
    """Only the local ones; the driver downloads a URL itself."""
    for topology in topologies.values() if isinstance(topologies, dict) else ():
        table = topology if isinstance(topology, dict) else {"file": topology}
        for key, value in table.items():
            is_file = re.sub(r"[^a-z]", "", key.lower()) in ("file", "nodefile")
            if is_file and isinstance(value, str) and "://" not in value:
                yield value


def check_name(name: str) -> str:
    if len(name) > LONGEST_NAME or not re.fullmatch(r"[a-z0-9]+(-[a-z0-9]+)*", name):
        raise Refusal(
            f"Kubernetes cannot name a sweep `{name}`; give a name of at most {LONGEST_NAME} "
            "small letters, digits and hyphens"
        )
    return name


def render(template: str, name: str, store: str | None = None) -> bytes:
    """A template's manifests, with the image set, for the sweep of that name."""
    filled = {
        "sweep-example": f"sweep-{name}",
        "inputs/example": f"inputs/{name}",
        "example.zarr": json.dumps(store or f"{name}.zarr"),
    }
    blanks = "|".join(map(re.escape, filled))
    text = kubectl("kustomize", HERE / template).decode()
    return re.sub(blanks, lambda blank: filled[blank[0]], text).encode()


@contextlib.contextmanager
def transfer_pod() -> Iterator[str]:
    name = f"transfer-{uuid.uuid4().hex[:8]}"
    pod = f"pod/sweep-{name}"
    kubectl("apply", "--filename=-", input=render("transfer", name))
    try:
        print(f"Waiting for {pod} to mount the volume.", file=sys.stderr)
        kubectl("wait", pod, "--for=condition=Ready", "--timeout=10m")
        yield pod
    finally:
        kubectl("delete", pod, "--wait=false")


def driver_selector(name: str) -> str:
    return f"--selector=sis-sweep/driver=sweep-{name}"


def exists(resource: str) -> bool:
    return bool(kubectl("get", resource, "--ignore-not-found", "--output=name"))


def kubectl(*arguments: object, **streams: Any) -> bytes:
    command = ["kubectl", *map(str, arguments)]
    streams.setdefault("stdout", subprocess.PIPE)
    done: subprocess.CompletedProcess[bytes] = subprocess.run(command, **streams)
    if done.returncode:
        raise Refusal(f"`kubectl {arguments[0]}` failed, for the reason above; no store was harmed")
    return done.stdout


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    commands = parser.add_subparsers(required=True)
    submitting = commands.add_parser("submit", help="send a config and its files, and run it")
    submitting.add_argument("config", type=Path)
    submitting.add_argument("--name", help="of the sweep and its store; by default the config's")
    submitting.add_argument("--store", help="a URL to write to in place of the volume")
    submitting.add_argument("--once", action="store_true", help="on a cluster of its own")
    submitting.set_defaults(command=submit)
    fetching = commands.add_parser("fetch", help="copy a store here, finished or not")
    fetching.add_argument("name")
    fetching.add_argument("--output", type=Path, help="by default NAME.zarr")
    fetching.set_defaults(command=fetch)
    stopping = commands.add_parser("stop", help="delete a sweep's job, and keep its store")
    stopping.add_argument("name")
    stopping.set_defaults(command=stop)
    options = vars(parser.parse_args())
    try:
        options.pop("command")(**options)
    except (Refusal, OSError) as error:
        parser.exit(2, f"error: {error}\n")


if __name__ == "__main__":
    main()
