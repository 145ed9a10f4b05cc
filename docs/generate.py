"""Writes the parts of the manual that follow from the code: `python -m docs.generate`.

A page marks such a part with `<!-- generated: NAME -->` and `<!-- end -->`.
"""

import inspect
import re
import textwrap
import tomllib
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import typer
from pydantic import BaseModel

import sweep
from sweep.axes.features import Feature, name_features
from sweep.axes.table import AXES
from sweep.cli import app
from sweep.methods.process import Process
from sweep.methods.table import METHODS
from sweep.networks.models import MODELS, NetworkModel
from sweep.spec.figures import FigureOptions
from sweep.spec.precision import Precision
from sweep.spec.record import Record
from sweep.spec.starters import list_examples
from sweep.spelling import format_value

DOCS = Path(__file__).parent

_PART = re.compile(r"(<!-- generated: (\S+) -->\n).*?(<!-- end -->)", re.DOTALL)
# What each key means. A key that is missing here stops the generator.
_MEANINGS = tomllib.loads((DOCS / "meanings.toml").read_text("utf-8"))


def update_page(text: str) -> str:
    return _PART.sub(lambda part: f"{part[1]}\n{_WRITERS[part[2]]()}\n\n{part[3]}", text)


def _format_table(head: list[str], rows: Iterable[Iterable[object]]) -> str:
    lines = [head, *([str(cell).replace("|", r"\|") for cell in row] for row in rows)]
    text = [f"| {' | '.join(line)} |" for line in lines]
    return "\n".join([text[0], "|---" * len(head) + "|", *text[1:]])


def _format_default(value: Any) -> str:
    return "" if value in (None, "", ()) else f"`{format_value(value)}`"


def _write_axes() -> str:
    rows = []
    for name, axis in AXES.items():
        if name not in ("method", "topology"):
            meaning = f"The {axis.long_name}{f', {axis.symbol}' if axis.symbol else ''}."
            meaning = _MEANINGS["grid"].get(name, meaning)
            if axis.only_in:
                meaning += f" It exists in {axis.only_in} time only."
            rule = re.sub(r"1e\+?(-?)0?(\d+)", r"1e\1\2", axis.reader.rule)
            rows.append([f"`{name}`", _format_default(axis.default), rule, meaning])
    return _format_table(["Key", "Default", "Values", "Meaning"], rows)


def _write_keys(section: str, model: type[BaseModel], defaults: Mapping[str, str] = {}) -> str:
    rows = [
        [f"`{key}`", defaults.get(key) or _format_default(field.default), _MEANINGS[section][key]]
        for key, field in model.model_fields.items()
    ]
    return _format_table(["Key", "Default", "Meaning"], rows)


def _write_process() -> str:
    times, steps = Process(), Process(time="discrete")
    windows = {
        key: f"{getattr(times, key):g}, or {getattr(steps, key):g} steps"
        for key in ("burn_in", "duration")
    }
    longest = f"{times.max_time / (times.burn_in + times.duration):g} × (`burn_in` + `duration`)"
    return _write_keys("process", Process, windows | {"max_time": longest})


def _write_models() -> str:
    rows = []
    for name, model in MODELS.items():
        keys = [
            f"`{key}`" if field.is_required() else f"`{key} = {format_value(field.default)}`"
            for key, field in model.model_fields.items()
            if key not in NetworkModel.model_fields
        ]
        rows.append([f"`{name}`", ", ".join(keys), _MEANINGS["models"][name]])
    return _format_table(["`model`", "Keys, with any default", "The network"], rows)


def _write_solvers() -> str:
    outputs = ("threshold", "node_prevalence", "trajectory", "susceptibility", "growth_rate")
    sections = []
    for time, methods in METHODS.items():
        # In continuous time, absolute weights are just rates, which every solver takes.
        features = [f for f in Feature if any(f in method.supports for method in methods.values())]
        rows = []
        for name, method in methods.items():
            lacking = [feature for feature in features if feature not in method.supports]
            has = [feature for feature in features if feature in method.supports]
            if not lacking:
                takes = "everything"
            elif len(lacking) < len(has):
                takes = f"all but {_list_features(lacking)}"
            else:
                takes = f"the plain process{', with ' * bool(has)}{_list_features(has)}"
            for both in method.cannot_combine:
                takes += f", except {name_features(both, 'together with')}"
            if method.most_nodes < float("inf"):
                takes += f"; at most {method.most_nodes} nodes"
            given = ", ".join(f"`{output}`" for output in outputs if output in method.outputs)
            rows.append([f"`{name}`", takes, given])
        head = [f"In {time} time", "What it takes", "What it can give besides the prevalence"]
        sections.append(_format_table(head, rows))
    return "\n\n".join(sections)


def _list_features(features: list[Feature]) -> str:
    names = [name_features(feature, "") for feature in features]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def _write_examples() -> str:
    rows = [
        [f"`{name}`", tomllib.loads(path.read_text("utf-8"))["title"]]
        for name, path in list_examples().items()
    ]
    return _format_table(["Name", "Study"], rows)


def _write_commands() -> str:
    sections = []
    group: Any = typer.main.get_command(app)
    for name, command in group.commands.items():
        usage, rows = [f"sweep {name}"], []
        for option in command.params:
            if option.param_type_name == "argument":
                word = option.name.upper() + "…" * (option.nargs < 0)
                usage.append(word if option.required else f"[{word}]")
            else:
                word = ", ".join([*option.opts, *option.secondary_opts])
                word += "" if option.is_flag else f" {option.metavar or 'VALUE'}"
                usage += [word] * option.required
            if not option.hidden:
                rows.append([f"`{word}`", option.help])
        table = _format_table(["Argument", "Meaning"], rows)
        sections.append(f"## sweep {name}\n\n{command.help}\n\n    {' '.join(usage)}\n\n{table}")
    return "\n\n".join(sections)


def list_public() -> dict[str, Any]:
    """The functions and classes that users call, by name."""
    names = sorted(set(sweep.__all__) - {"InputError", "SweepError", "__version__"}, key=str.lower)
    found = {}
    for name in names:
        found[name] = getattr(sweep, name)
        if name == "Sweep":
            found["Sweep.from_toml"] = sweep.Sweep.from_toml
    return found


def split_docstring(function: Any) -> dict[str, str]:
    """Its numpydoc sections; the text before them is under ""."""
    first, *others = re.split(r"\n+(\w[\w ]*)\n-{3,}\n", inspect.getdoc(function) or "")
    return {"": first, **dict(zip(others[::2], others[1::2], strict=True))}


def list_entries(section: str) -> list[tuple[str, str]]:
    """The names in a section such as Parameters, each with its text on one line."""
    entries = re.findall(r"^(\S.*)((?:\n+ .*)*)", section, re.MULTILINE)
    return [(names, " ".join(text.split())) for names, text in entries]


def _format_signature(name: str, function: Any) -> str:
    signature = inspect.signature(function)
    bare = [p.replace(annotation=p.empty) for p in signature.parameters.values()]
    text = f"sweep.{name}{signature.replace(parameters=bare, return_annotation=signature.empty)}"
    return textwrap.fill(text, 80, subsequent_indent="    ", break_on_hyphens=False)


def _write_api() -> str:
    functions, sections = list_public(), []
    for name, function in functions.items():
        parts = split_docstring(function)
        text = [f"## {name}", f"```python\n{_format_signature(name, function)}\n```", parts.pop("")]
        for title, body in parts.items():
            if title == "Examples":
                text.append(f"```pycon\n{body}\n```")
            elif title == "Parameters":
                rows = [
                    [", ".join(f"`{key}`" for key in keys.split(", ")), meaning]
                    for keys, meaning in list_entries(body)
                ]
                text.append(_format_table(["Parameter", "Meaning"], rows))
            else:
                text += [f"**{title}** `{kind}`. {said}" for kind, said in list_entries(body)]
        sections.append("\n\n".join(text))
    index = [
        [f"[`{name}`](#{name.lower().replace('.', '')})", split_docstring(f)[""].split("\n")[0]]
        for name, f in functions.items()
    ]
    return "\n\n".join([_format_table(["Name", "What it does"], index), *sections])


_WRITERS: dict[str, Callable[[], str]] = {
    "api": _write_api,
    "axes": _write_axes,
    "commands": _write_commands,
    "examples": _write_examples,
    "figure": lambda: _write_keys("figure", FigureOptions),
    "models": _write_models,
    "precision": lambda: _write_keys("precision", Precision),
    "process": _write_process,
    "record": lambda: _write_keys("record", Record),
    "solvers": _write_solvers,
}

if __name__ == "__main__":
    for page in DOCS.glob("*.md"):
        page.write_text(update_page(page.read_text("utf-8")), "utf-8")
