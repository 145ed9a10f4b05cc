"""One writer at a time.

Claims are numbered files, and the highest number holds the store. A driver claims the next number,
which only one can create, once the holder is known to be dead: by its process on the same machine,
or else by its claim going unrenewed. A holder checks that it still holds before it writes.
"""

import contextlib
import getpass
import json
import logging
import os
import re
import socket
import threading
import time
import uuid
from pathlib import Path
from typing import Any

import psutil

from sweep.errors import InputError, SweepError
from sweep.store.location import Location

# Inside an array's folder, because Zarr warns of foreign files anywhere else.
FOLDER = "status"
CLAIM = re.compile(r"writer-(\d+)\.json")

EXPIRY = 30.0
_RENEWALS_PER_EXPIRY = 10
_CLOCK_SKEW = 300.0

log = logging.getLogger("sweep")


class Lease:
    def __init__(self, location: Location) -> None:
        self._location = location
        self._claim: dict[str, Any] = {
            "token": uuid.uuid4().hex,
            "user": _user(),
            "host": socket.gethostname(),
            "machine": _machine(),
            "pid": os.getpid(),
            "started": psutil.Process().create_time(),
        }
        self._number = 0
        self._lock = threading.Lock()
        self._released = threading.Event()
        self._renewer = threading.Thread(target=self._keep_renewing, daemon=True)

    def acquire(self) -> None:
        while True:
            numbers = self._numbers()
            if numbers:
                self._await_death(numbers[-1])
            self._number = numbers[-1] + 1 if numbers else 1
            if self._location.create(_key(self._number), self._stamped()):
                break
        self._renewer.start()
        for number in numbers:
            self._location.delete(_key(number))

    def check(self) -> None:
        """Raise unless this driver may write. Cheap while the claim is fresh."""
        if time.time() - self._claim["renewed"] > EXPIRY / 3:
            self.renew()

    def renew(self) -> None:
        with self._lock:
            self._confirm()
            self._location.put(_key(self._number), self._stamped())
            self._confirm()

    def release(self) -> None:
        self._released.set()
        if self._renewer.is_alive():
            self._renewer.join()
        with contextlib.suppress(SweepError):
            if self._read(self._number).get("token") == self._claim["token"]:
                self._location.delete(_key(self._number))

    def _confirm(self) -> None:
        highest = max(self._numbers(), default=0)
        holder = self._read(highest)
        if holder.get("token") != self._claim["token"]:
            self._claim["renewed"] = 0.0
            taker = f" to {_described(holder)}" if holder else ""
            raise SweepError(f"this driver has lost its hold on {self._location}{taker}, and stops")

    def _keep_renewing(self) -> None:
        while not self._released.wait(EXPIRY / _RENEWALS_PER_EXPIRY):
            try:
                self.renew()
            except SweepError:
                self._claim["renewed"] = 0.0  # so the next write finds out for itself

    def _await_death(self, number: int) -> None:
        holder = self._read(number)
        if holder.get("machine") == self._claim["machine"]:
            if _is_running(holder):
                raise self._refusal(holder)
            return
        if time.time() - holder.get("renewed", time.time()) > EXPIRY + _CLOCK_SKEW:
            return
        # Watching for a renewal needs no agreement between two machines' clocks.
        log.warning("%s was last held by %s; waiting up to %.0f s for a sign of life",
                    self._location, _described(holder), EXPIRY)  # fmt: skip
        deadline = time.monotonic() + EXPIRY
        while time.monotonic() < deadline and number in self._numbers():
            time.sleep(EXPIRY / 60)
            if (now := self._read(number)) and now != holder:
                raise self._refusal(now)

    def _refusal(self, holder: dict[str, Any]) -> InputError:
        return InputError(
            f"{self._location} is being written by {_described(holder)}; "
            "wait for it, stop it, or use another store"
        )

    def _numbers(self) -> list[int]:
        matches = map(CLAIM.fullmatch, self._location.names(FOLDER))
        return sorted(int(match[1]) for match in matches if match)

    def _read(self, number: int) -> dict[str, Any]:
        try:
            return dict(json.loads(self._location.get(_key(number)) or b"{}"))
        except (ValueError, TypeError):
            return {}

    def _stamped(self) -> bytes:
        self._claim["renewed"] = time.time()
        return json.dumps(self._claim).encode()


def _key(number: int) -> str:
    return f"{FOLDER}/writer-{number}.json"


def _described(holder: dict[str, Any]) -> str:
    if not holder:
        return "an unknown driver"
    return f"process {holder.get('pid')} of {holder.get('user')} on {holder.get('host')}"


def _user() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        return "an unnamed user"


def _machine() -> str:
    """Equal for two processes only if they see the same process ids."""
    parts = [socket.gethostname()]
    with contextlib.suppress(OSError):
        parts.append(str(Path("/proc/self/ns/pid").readlink()))
        parts.append(Path("/proc/sys/kernel/random/boot_id").read_text().strip())
    return " ".join(parts)


def _is_running(holder: dict[str, Any]) -> bool:
    try:
        process = psutil.Process(holder["pid"])
        # Ids are used again, so the start must match too.
        same = abs(process.create_time() - holder["started"]) < 2
        return bool(same and process.status() != psutil.STATUS_ZOMBIE)
    except psutil.NoSuchProcess:
        return False
    except psutil.AccessDenied:
        return True
