"""A store's files in a zip archive, which may hold the store's folder or just its contents."""

import zipfile
from pathlib import Path

from sweep.errors import InputError


class Zipped:
    def __init__(self, path: Path) -> None:
        self._path = path
        try:
            self._archive = zipfile.ZipFile(path)
        except (NotImplementedError, OSError, ValueError, zipfile.BadZipFile) as error:
            raise InputError(
                f"cannot read the zip file {path}: {error}; if it was cut short, copy it again"
            ) from None
        members = {name.replace("\\", "/"): name for name in self._archive.namelist()}
        root = self._root(list(members))
        self._members = {
            key.removeprefix(root): name
            for key, name in members.items()
            if key.startswith(root) and not key.endswith("/")
        }

    def read(self, key: str) -> bytes | None:
        return self._archive.read(self._members[key]) if key in self._members else None

    def is_file(self) -> bool:
        return True

    def names(self, folder: str) -> list[str]:
        prefix = f"{folder}/".lstrip("/")
        inside = (key.removeprefix(prefix) for key in self._members if key.startswith(prefix))
        return sorted({key.partition("/")[0] for key in inside})

    def _root(self, keys: list[str]) -> str:
        """The folder that holds the array `status`, with its final slash."""
        landmark = "status/zarr.json"
        roots = [key.removesuffix(landmark) for key in keys if f"/{key}".endswith(f"/{landmark}")]
        if len(roots) > 1:
            raise InputError(
                f"{self._path} holds several stores ({', '.join(sorted(roots))}); "
                "unzip it and name one"
            )
        if roots:
            return roots[0]
        documents = (key for key in keys if f"/{key}".endswith("/zarr.json"))
        return min(documents, key=len, default="").removesuffix("zarr.json")
