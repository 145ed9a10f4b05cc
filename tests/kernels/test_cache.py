"""The kernels' cache, in fresh processes and a copy of the package."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from llvmlite import binding

import kernels

CALLER = """
from kernels import callee
from kernels.jit import kernel

@kernel
def twice(x):
    return 2 * callee.shifted(x)
"""
CALLEE = """
from kernels.constant import SHIFT
from kernels.jit import inline

@inline
def shifted(x):
    return x + SHIFT
"""
CALL = """
from kernels.caller import twice
value = twice(1)
print(value, "cached" if twice.stats.cache_hits else "compiled")
print(twice.targetctx.codegen().magic_tuple()[1])
"""


@pytest.fixture
def package(tmp_path):
    (folder := tmp_path / "kernels").mkdir()
    for name in ("__init__.py", "jit.py", "cache.py"):
        shutil.copy(Path(kernels.__file__).with_name(name), folder)
    for name, text in {"caller": CALLER, "callee": CALLEE, "constant": "SHIFT = 1"}.items():
        (folder / f"{name}.py").write_text(text)
    return folder


def call(package, **environment):
    """The value with how it was got, and the processor."""
    usual = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    command = [sys.executable, "-B", "-c", CALL]
    output = subprocess.check_output(command, cwd=package.parent, env=usual | environment)
    return output.decode().splitlines()


def cached(package):
    return {path: path.read_bytes() for path in package.rglob("*.nb?")}


def test_code_is_kept_apart_by_processor_and_follows_its_callees(package):
    assert call(package)[0] == "4 compiled"
    native = cached(package)
    assert call(package, NUMBA_CPU_NAME="generic") == ["4 compiled", "generic"]
    # The second processor added a file of its own, and there is no index for the two to race on.
    assert native.items() < cached(package).items()
    assert len(cached(package)) == 2
    (package / "unrelated.py").write_text("")
    assert call(package)[0] == "4 cached"
    (package / "constant.py").write_text("SHIFT = 2")
    assert call(package)[0] == "6 compiled"


@pytest.mark.slow
def test_an_images_cache_is_read_where_it_lies_unless_it_is_damaged(package, tmp_path):
    if not binding.get_host_cpu_features().get("avx2"):
        pytest.skip("this processor cannot run the portable code")
    assert call(package, SWEEP_PORTABLE_KERNELS="1") == ["4 compiled", "x86-64-v3"]
    worker = {"SWEEP_PORTABLE_KERNELS": "1", "NUMBA_CACHE_DIR": str(tmp_path / "elsewhere")}
    assert call(package, **worker) == ["4 cached", "x86-64-v3"]
    ((path, code),) = cached(package).items()
    path.write_bytes(code[:-100] + bytes(100))
    assert call(package, **worker)[0] == "4 compiled"
