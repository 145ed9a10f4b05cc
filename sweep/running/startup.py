"""Shortcuts for a process that is ours alone and draws no figure."""

import gc
import sys


def start_lean() -> None:
    # igraph would spend a second on loading matplotlib, and does without if it cannot.
    sys.modules.setdefault("matplotlib", None)  # type: ignore[arg-type]
    # Imports make many lasting objects, which the collector would scan again and again.
    gc.set_threshold(100_000)
