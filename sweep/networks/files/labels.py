"""What the name of a column or attribute says about its content."""

import re
from collections.abc import Sequence

from sweep.errors import InputError, unknown
from sweep.networks.files.options import FileOptions
from sweep.networks.files.records import listed

_NODE = "(node|vertex|airport)?(id|name|label)?"
_ENDS = [
    (f"(source|src|from|origin|sender|start){_NODE}", f"(target|tgt|trg|dst|to|dest(ination)?"
     f"|receiver|recipient|end){_NODE}"),
    *((f"{word}[1a]", f"{word}[2b]") for word in ("node", "vertex", "id", "actor", "person")),
    ("nodefrom", "nodeto"),
    ("ego", "alter"),
    ("i", "j"),
    ("u", "v"),
]  # fmt: skip
# The likeliest first: a file with `weight` and `value` means the former.
_WEIGHTS = ["(edge|link)?weights?", "w|wt|value", "counts?|strength|freq(uency)?"]
_TIME = r"t|ts|(unix|date|contact)?time(stamp|step)?s?|date|year|day"
_IDENTIFIER = r"|(edge|link|row)?(id|index|key|label|type)|unnamed0"


def plain(label: str) -> str:
    """`label` without its letter case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", label.casefold())


def end_columns(labels: Sequence[str]) -> tuple[int, int] | None:
    """The source and target columns, if both have usual names."""
    for source_pattern, target_pattern in _ENDS:
        source, target = _find(source_pattern, labels), _find(target_pattern, labels)
        if source is not None and target is not None:
            return source, target
    return None


def weight_column(labels: Sequence[str]) -> int | None:
    # A unit may follow, as in "Weight (kg)".
    bare = [re.sub(r"[(\[].*", "", label) for label in labels]
    return next((found for name in _WEIGHTS if (found := _find(name, bare)) is not None), None)


def is_time(label: str) -> bool:
    return re.fullmatch(_TIME, plain(label)) is not None


def is_bookkeeping(label: str) -> bool:
    """Whether `label` names neither a node nor a weight."""
    return is_time(label) or re.fullmatch(_IDENTIFIER, plain(label)) is not None


def named(wanted: str, labels: Sequence[str]) -> int | None:
    """The position of the label that a user means by `wanted`."""
    if wanted in labels:
        return labels.index(wanted)
    return _find(re.escape(plain(wanted)), labels) if plain(wanted) else None


def weight_attribute(
    attributes: Sequence[str], options: FileOptions, name: str, notes: list[str]
) -> str | None:
    """Which of the links' `attributes` holds the weights."""
    if (wanted := options.weight_column) is not None:
        if (found := named(str(wanted), attributes)) is not None:
            return attributes[found]
        if attributes:
            raise InputError(f"{name}: {unknown('link attribute', wanted, attributes)}")
    elif options.weights == "count":
        return None
    elif (found := weight_column(attributes)) is not None:
        if options.weights is not False and plain(attributes[found]) != "weight":
            notes.append(f"Took the weights from `{attributes[found]}`.")
        return attributes[found]
    unused = [attribute for attribute in attributes if not is_bookkeeping(attribute)]
    if options.weights:
        fix = f"set `weights` to one of {listed(unused)}" if unused else "remove `weights`"
        raise InputError(f"{name}: the links have no weights; {fix}")
    if unused and options.weights is None:
        notes.append(f"Found no weights; `weights` can name one of {listed(unused)}.")
    return None


def _find(pattern: str, labels: Sequence[str]) -> int | None:
    return next((k for k, label in enumerate(labels) if re.fullmatch(pattern, plain(label))), None)
