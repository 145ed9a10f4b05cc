"""`sweep init`."""

import shlex
import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from sweep.errors import InputError


def init(
    file: Annotated[Path, Argument(help="The config to write.")] = Path("sweep.toml"),
    example: Annotated[
        str | None, Option(metavar="NAME", help="Copy a shipped study, such as quickstart.")
    ] = None,
    network: Annotated[
        str | None, Option(metavar="FILE", help="Fit the config to this network of yours.")
    ] = None,
    settings: Annotated[
        list[str] | None,
        Option("--set", metavar="KEY=VALUE", help="How to read the network, as in directed=true."),
    ] = None,
    list_studies: Annotated[bool, Option("--list", help="List the shipped studies.")] = False,
) -> None:
    """Write a commented config to start from. No file is overwritten."""
    import tomllib

    from sweep.spec import starters
    from sweep.spec.config import toml_value

    if list_studies:
        for name, path in starters.list_examples().items():
            print(f"{name:<28}{tomllib.loads(path.read_text('utf-8'))['title']}")
        return
    options = {}
    for setting in settings or []:
        key, equals, value = setting.partition("=")
        if not equals:
            raise InputError(f"`--set {setting}` needs a value, as in --set directed=true")
        options[key.strip()] = toml_value(key.strip(), value)
    path = starters.init(file, example=example, network=network, options=options)
    print(path)
    print(f"edit it if you like, and start it with: sweep run {shlex.quote(str(path))}",
          file=sys.stderr)  # fmt: skip
