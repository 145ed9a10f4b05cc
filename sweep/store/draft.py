"""A store as a run would find it after mending and extending it, with nothing written."""

from sweep.spec.description import Description
from sweep.store import format_1
from sweep.store.documents import ROOT
from sweep.store.lease import Lease
from sweep.store.location import Location
from sweep.store.manifest import Manifest
from sweep.store.writer import Writer

_READ_IN_PLANNING = {ROOT, "status", "prevalence", *format_1.IMPLIED}


def draft_store(location: Location, wanted: Description) -> tuple[Location, Manifest]:
    draft = _Draft(location)
    writer = Writer(draft, _NoLease(draft))
    writer.adopt(wanted)
    return draft, writer.manifest


class _Draft(Location):
    """Keeps in memory the writes that planning will read, and forgets the others."""

    def __init__(self, location: Location) -> None:
        super().__init__(location.name)
        self._changes: dict[str, bytes | None] = {}

    def get(self, key: str) -> bytes | None:
        return self._changes[key] if key in self._changes else super().get(key)

    def put(self, key: str, data: bytes) -> None:
        if key.partition("/")[0] in _READ_IN_PLANNING:
            self._changes[key] = data

    def delete(self, key: str) -> None:
        self._changes[key] = None


class _NoLease(Lease):
    def renew(self) -> None:
        pass
