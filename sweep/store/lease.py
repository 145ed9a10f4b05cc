"""One writer at a time.

Claims are numbered files, and the highest number holds the store. A driver claims the next number,
which only one can create, once the holder is known to be dead: by its process on the same machine,
or else by its claim going unrenewed. A holder checks that it still holds before it writes.
No step trusts the time of day, which can jump and differs between machines.
"""

import contextlib
import getpass
import json
import logging
import math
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
_LOOKS_PER_EXPIRY = 60
_NEVER = (-math.inf, -math.inf)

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
            "renewals": 0,
        }
        self._number = 0
        self._confirmed = _NEVER
        self._lock = threading.Lock()
        self._released = threading.Event()
        self._renewer = threading.Thread(target=self._keep_renewing, daemon=True)

    def acquire(self) -> None:
        self._location.require_writable()
        self._claim["store"] = self._location.identity()
        while True:
            numbers = self._numbers()
            if numbers:
                self._await_death(numbers[-1])
            self._number, asked = max(numbers, default=0) + 1, _clocks()
            # A slow driver can get a number that has been used and cleared meanwhile.
            if self._location.create(_key(self._number), self._stamped()) and self._is_highest():
                break
        self._confirmed = asked
        self._location.before_rewrite = self._check_before_rewrite
        self._renewer.start()
        for number in numbers:
            self._location.delete(_key(number))

    def check(self) -> None:
        """Raise unless this driver may write. Cheap while the claim is fresh."""
        ages = (now - then for now, then in zip(_clocks(), self._confirmed, strict=True))
        if max(ages) > EXPIRY / 3:
            self.renew()

    def renew(self) -> None:
        with self._lock:
            self._confirm()
            asked = _clocks()
            self._location.put(_key(self._number), self._stamped())
            self._confirm()
            self._confirmed = asked

    def release(self) -> None:
        self._released.set()
        if not self._number:
            return
        # A claim that stays behind only delays the next driver, so no outage is waited out.
        patience = self._location.patience
        self._location.hurry()
        if self._renewer.is_alive():
            self._renewer.join()
        with contextlib.suppress(SweepError):
            if self._read(self._number).get("token") == self._claim["token"]:
                self._location.delete(_key(self._number))
        self._location.patience, self._location.before_rewrite = patience, lambda key: None

    def _check_before_rewrite(self, key: str) -> None:
        """Another driver may have taken over during an outage that only this one suffered."""
        if CLAIM.fullmatch(key.rpartition("/")[2]):
            self._confirm()
        else:
            self.check()

    def _is_highest(self) -> bool:
        return max(self._numbers(), default=0) == self._number

    def _confirm(self) -> None:
        holder = self._read(max(self._numbers(), default=0))
        if holder.get("token") != self._claim["token"]:
            self._confirmed = _NEVER
            taker = f" to {_described(holder)}" if holder else ""
            raise SweepError(f"this driver has lost its hold on {self._location}{taker}, and stops")

    def _keep_renewing(self) -> None:
        while not self._released.wait(EXPIRY / _RENEWALS_PER_EXPIRY):
            try:
                self.renew()
            except SweepError:
                self._confirmed = _NEVER  # so the next write finds out for itself

    def _await_death(self, number: int) -> None:
        holder = self._read(number)
        if holder.get("machine") == self._claim["machine"]:
            if holder.get("store", self._claim["store"]) != self._claim["store"]:
                return  # the claim was copied here with the store
            if running := _is_running(holder):
                raise self._refusal(holder)
            if running is not None:
                return
        log.warning("%s was last held by %s; waiting up to %.0f s for a sign of life",
                    self._location, _described(holder), EXPIRY)  # fmt: skip
        # Counting looks leaves out the time of an outage, in which the holder cannot renew.
        for _ in range(_LOOKS_PER_EXPIRY):
            time.sleep(EXPIRY / _LOOKS_PER_EXPIRY)
            if number not in self._numbers():
                return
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
        self._claim["renewals"] += 1
        return json.dumps(self._claim).encode()


def _clocks() -> tuple[float, float]:
    """The first never jumps back, and the second goes on while a laptop sleeps."""
    return time.monotonic(), time.time()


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


def _is_running(holder: dict[str, Any]) -> bool | None:
    """None if the process that has its id seems to have started at another time.

    Either the id has been used again, or the system's clock has been set since.
    """
    try:
        process = psutil.Process(holder["pid"])
        if process.status() == psutil.STATUS_ZOMBIE:
            return False
        return True if abs(process.create_time() - holder["started"]) < 2 else None
    except psutil.NoSuchProcess:
        return False
    except (psutil.AccessDenied, KeyError, TypeError, ValueError):
        return None
