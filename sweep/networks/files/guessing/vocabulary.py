"""What the name of a column or attribute suggests about its content."""

import re
from collections.abc import Sequence
from itertools import product

_NODE = "(node|vertex|airport)?(id|name|label)?"
_PAIRED = ("node", "vertex", "id", "actor", "person", "user")
_ENDS = [
    (f"(source|src|from|origin|sender|start){_NODE}", f"(target|tgt|trg|dst|to|dest(ination)?"
     f"|receiver|recipient|end){_NODE}"),
    *((f"{word}[1a]", f"{word}[2b]") for word in _PAIRED),
    ("nodefrom", "nodeto"), ("ego", "alter"), ("i", "j"), ("u", "v"), ("tail", "head"),
]  # fmt: skip
_WHEN = "(time(stamp)?|date(time)?|day)?"
# In each list the likeliest comes first: a file with `weight` and `value` means the former.
WEIGHT = ["(edge|link)?weights?", "w|wt|value", "counts?|strength|freq(uency)?"]
START = [f"(time|date|t)?(start|begin|onset){_WHEN}", "from"]
END = [f"(time|date|t)?(end|stop|finish|terminus){_WHEN}", "to|until"]
TIME = ["t|ts|(unix|date|contact)?time(stamp|step)?s?|date|year|day"]
LENGTH = ["(contact)?(duration|length)"]
DATE = [".*(date|datetime|timestamp)"]
IDENTIFIER = ["|(edge|link|row)?(id|index|key|label|type)|unnamed0"]
ONE_WAY = ["(origin|sender|from).*|tail"]
NODE = ["(node|vertex)s?(id|name|label)?", "id", "name|label"]
TRAITS = {
    "recovery": "recovery(rate|factor)?",
    "infected": "(is|initially)?infected",
    "immune": "(is)?(immune|immuni[sz]ed)",
}


def simplify(label: str) -> str:
    """`label` without its letter case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", label.casefold())


def find_labels(patterns: Sequence[str], labels: Sequence[str]) -> list[int]:
    """The positions of the labels that match, likeliest first. A unit, as in "(kg)", may follow."""
    bare = [simplify(re.sub(r"(?<=.)[(\[].*", "", label)) for label in labels]
    return [k for name in patterns for k, label in enumerate(bare) if re.fullmatch(name, label)]


def find_ends(labels: Sequence[str]) -> list[tuple[int, int]]:
    """The pairs of columns that have the usual names of a source and a target."""
    return [
        pair
        for source, target in _ENDS
        for pair in product(find_labels([source], labels), find_labels([target], labels))
    ]


def is_bookkeeping(label: str) -> bool:
    """Whether `label` names a time or an identifier, and so no weight."""
    return bool(find_labels([*TIME, *DATE, START[0], END[0], *IDENTIFIER], [label]))


def find_named(wanted: str, labels: Sequence[str]) -> int | None:
    """The position of the label that a user means by `wanted`."""
    if wanted in labels:
        return labels.index(wanted)
    simple = [simplify(label) for label in labels]
    return simple.index(simplify(wanted)) if simplify(wanted) in set(simple) - {""} else None
