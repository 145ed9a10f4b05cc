"""Shortcuts for a process that is ours alone."""

import gc
import sys
from typing import Any


class _KeepMatplotlibFromIgraph:
    """igraph would spend a second on loading matplotlib, and does without if it cannot."""

    def find_spec(self, name: str, *_: Any) -> None:
        igraph = sys.modules.get("igraph")
        if name == "matplotlib" and igraph and getattr(igraph.__spec__, "_initializing", False):
            raise ModuleNotFoundError(name)


def start_lean() -> None:
    sys.meta_path.insert(0, _KeepMatplotlibFromIgraph())
    # Imports make many lasting objects, which the collector would scan again and again.
    gc.set_threshold(100_000)
