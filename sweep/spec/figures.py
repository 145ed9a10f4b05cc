"""The `[[figure]]` tables: the figures that a sweep's report shows."""

from typing import Any


def read_figures(tables: object) -> list[dict[str, Any]]:
    """Checked, as plain JSON values."""
    return [dict(table) for table in tables]  # type: ignore[attr-defined]
