"""Users' own functions: named as "module:function", or given as objects from Python."""

import ast
import hashlib
import inspect
import pickle
import pkgutil
import re
import socket
import sys
import textwrap
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from sweep.errors import InputError

_NAME = re.compile(r"[\w.]+:[\w.<>]+")


class CannotImport(InputError):
    pass


@dataclass(frozen=True)
class UserCode:
    """One that comes from a store is not `trusted`, since importing a module runs it."""

    name: str
    trusted: bool = False
    pickled: bytes | None = field(default=None, repr=False)  # of an object, to send to workers

    def load(self) -> Any:
        if not self.trusted:
            raise InputError(
                f"that needs `{self.name}`, and a store's code is imported only when you ask; "
                "if you trust it, add --import-code (in Python, import_code=True), "
                "or run the config"
            )
        try:
            return pickle.loads(self.pickled) if self.pickled else pkgutil.resolve_name(self.name)
        except Exception as error:  # a module may raise anything
            advice = "install its module there, or put its folder on PYTHONPATH"
            if not isinstance(error, ModuleNotFoundError | AttributeError):
                advice = "mend its module"
            elif isinstance(error, ModuleNotFoundError) and not self.name.startswith(
                str(error.name)
            ):
                advice = f"install `{error.name}` there"
            raise CannotImport(
                f"cannot import `{self.name}` on {socket.gethostname()} "
                f"({type(error).__name__}: {error}); {advice}"
            ) from error

    def digest_source(self) -> str | None:
        """Of the function, less its comments and layout; None if its source is not to be had."""
        try:
            tree = ast.parse(textwrap.dedent(inspect.getsource(self.load())))
        except (OSError, SyntaxError, TypeError):
            return None
        return hashlib.sha256(ast.unparse(tree).encode()).hexdigest()[:16]

    def trust(self) -> "UserCode":
        _search_also(Path())
        return replace(self, trusted=True)


def is_user_code(given: object) -> bool:
    if isinstance(given, str):
        return bool(_NAME.fullmatch(given))
    return callable(given) or hasattr(given, "rvs")


def take_user_code(given: Any, folder: Path) -> UserCode:
    """From a name or an object. A module is also looked for in `folder`, and in the current one."""
    if isinstance(given, str):
        _search_also(folder)
        code = UserCode(given).trust()
    else:
        import cloudpickle

        named = given if hasattr(given, "__qualname__") else getattr(given, "func", type(given))
        name = f"{named.__module__}:{named.__qualname__}"
        try:
            code = UserCode(name, True, cloudpickle.dumps(given))
        except (pickle.PicklingError, TypeError) as error:
            raise InputError(
                f"`{name}` cannot be sent to workers ({error}); put it in a module, and give its "
                'name as "module:function"'
            ) from None
    loaded = code.load()
    if isinstance(loaded, str) or not is_user_code(loaded):
        raise InputError(f"`{code.name}` is a {type(loaded).__name__}; name a function")
    return code


def _search_also(folder: Path) -> None:
    # Last, so that a user's file cannot hide a library. Local workers inherit the path.
    if (path := str(folder.absolute())) not in sys.path:
        sys.path.append(path)
