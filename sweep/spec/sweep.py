"""A sweep as an object, and the reading of a config's tables into its description."""

import warnings
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sweep.axes.features import Feature
from sweep.axes.values import list_values
from sweep.errors import InputError, unknown
from sweep.methods.process import Process
from sweep.methods.table import DEFAULT_METHODS, method_named
from sweep.section import parse_table
from sweep.spec import own_code
from sweep.spec.config import read_config
from sweep.spec.coordinates import grid_coordinates
from sweep.spec.definedness import explain_undefined
from sweep.spec.description import Description
from sweep.spec.display import format_grid
from sweep.spec.figures import read_figures
from sweep.spec.grid import DISTRIBUTION_AXES, match_grid_keys, read_grid
from sweep.spec.precision import read_precision
from sweep.spec.record import read_record
from sweep.spec.steps import check_steps
from sweep.spec.topology import Topology, read_topologies
from sweep.spelling import format_value
from sweep.user_code import UserCode

if TYPE_CHECKING:
    import xarray as xr


class Sweep:
    """A checked config, made from its tables. A notebook shows it as its grid.

    Parameters
    ----------
    grid
        The axes, as a mapping or as `xarray.Coordinates`. It may also hold the `solver` axis, and
        a choice of `topology` labels.
    topology
        By label: a topology's table, a file's path, an igraph or networkx graph, a SciPy sparse or
        NumPy adjacency matrix, or a function that draws one.
    solvers, methods
        One solver or a list. Give one of the two: the dimension is then `solver` or `method`.
    process, record, precision
        The config's tables of these names.
    title
        The title of the report.
    figures
        The figures of the report, each as the options of `plot`.

    Raises
    ------
    InputError
        If anything is wrong, with the key and the fix.

    Examples
    --------
    >>> import sweep
    >>> er = {"model": "erdos-renyi", "nodes": 1000, "mean_degree": 4}
    >>> config = sweep.Sweep({"delta": [1, 2], "seeds": 10}, topology={"er": er})
    >>> config.coords["tau"].values.tolist()
    [1.0, 0.5]
    """

    def __init__(
        self,
        grid: Mapping[Any, Any],
        *,
        topology: Mapping[str, Any],
        solvers: Any = None,
        methods: Any = None,
        process: Mapping[str, Any] | None = None,
        record: Mapping[str, Any] | None = None,
        precision: Mapping[str, Any] | None = None,
        title: str = "",
        figures: Sequence[Mapping[str, Any]] = (),
    ) -> None:
        tables = {
            "grid": grid, "topology": topology, "solvers": solvers, "methods": methods,
            "process": process, "record": record, "title": title, "figure": figures,
            "precision": precision,
        }  # fmt: skip
        given = {key: table for key, table in tables.items() if table is not None}
        self._description = _read_tables(given, Path())

    @classmethod
    def from_toml(
        cls, path: str | PathLike[str], overrides: Mapping[str, Any] | None = None
    ) -> "Sweep":
        """Read a config from a file.

        Parameters
        ----------
        path
            The TOML file.
        overrides
            Values that replace the file's, by dotted key.

        Returns
        -------
        Sweep
            The checked config.

        Examples
        --------
        >>> import sweep
        >>> sweep.Sweep.from_toml(sweep.init("mine.toml"), {"grid.seeds": 3}).coords.sizes["seed"]
        3
        """
        sweep, file = cls.__new__(cls), Path(path).expanduser()
        sweep._description = _read_tables(read_config(file, overrides or {}), file.parent)
        return sweep

    @property
    def coords(self) -> "xr.Coordinates":
        """The grid, as the coordinates that its store will have."""
        import xarray as xr

        found = grid_coordinates(self._description)
        return xr.Coordinates({name: (dims, values) for name, (dims, values, _) in found.items()})

    def __repr__(self) -> str:
        sizes = ", ".join(f"{dim}: {size}" for dim, size in self.coords.sizes.items())
        return f"<Sweep {self._description.title!r} ({sizes})>"

    def _repr_html_(self) -> str:
        return format_grid(self._description)


def describe_sweep(config: Sweep | str | PathLike[str]) -> Description:
    return (config if isinstance(config, Sweep) else Sweep.from_toml(config))._description


def _read_tables(config: Mapping[str, Any], folder: Path) -> Description:
    title = config.get("title", "")
    if not isinstance(title, str):
        raise InputError(f"`title = {format_value(title)}` must be text, in quotes")
    process = parse_table(Process, config.get("process", {}), "[process]")
    record = read_record(config.get("record", {}), process)
    figures = read_figures(config.get("figure", ()), record)
    grid = match_grid_keys(_without_twins(config.get("grid", {})), "method", "solver", "topology")
    labels = grid.pop("topology", None)
    method_dim, methods = _pop_methods(grid, config, process)
    code: dict[str, UserCode] = {}
    methods = [
        name if isinstance(name, str) and name in code else method_named(name, process)
        for name in own_code.name_own_code(methods, f"{method_dim}s", folder, code)
    ]
    for key in grid.keys() & DISTRIBUTION_AXES:
        grid[key] = own_code.name_own_code(grid[key], key, folder, code)
    axes = read_grid(own_code.with_own_variances(grid), process)
    precision = read_precision(config.get("precision"), len(axes["seed"]))
    # Last, since reading files takes longest.
    topologies = _choose_topologies(read_topologies(config.get("topology"), folder), labels)
    axes = {"method": list(dict.fromkeys(methods)), "topology": [*topologies], **axes}
    description = Description(
        axes, topologies, process, record, title, figures, method_dim, code, precision=precision
    )
    description.check_size()
    explain_undefined(description)
    _check_against_nodes(description, grid)
    check_steps(description)
    return own_code.try_out_code(description)


def _without_twins(grid: Any) -> Any:
    """Coordinates hold `tau` beside `delta`, and `solver` beside `method`; the dimension counts."""
    if not hasattr(grid, "xindexes"):
        return grid
    axes = dict(grid)
    for usual, twin in (("delta", "tau"), ("method", "solver")):
        if usual in axes and twin in axes:
            del axes[usual if twin in grid.dims else twin]
    return axes


def _pop_methods(
    grid: dict[str, Any], config: Mapping[str, Any], process: Process
) -> tuple[str, Any]:
    """The name of the methods' dimension, and the methods."""
    dims = ("method", "solver")
    given = [(dim, grid.pop(dim)) for dim in dims if dim in grid]
    given += [(dim, config[f"{dim}s"]) for dim in dims if f"{dim}s" in config]
    if len(given) > 1:
        raise InputError(
            "the solvers are given twice (as `solvers`, as `methods` or in the grid); keep one"
        )
    return given[0] if given else ("method", DEFAULT_METHODS[process.time])


def _choose_topologies(topologies: dict[str, Topology], labels: Any) -> dict[str, Topology]:
    if labels is None:
        return topologies
    for label in (chosen := list_values(labels, "topology", "[grid]")):
        if not isinstance(label, str) or label not in topologies:
            raise InputError(f"[grid]: {unknown('topology', label, topologies)}")
    return {label: topologies[label] for label in chosen}


def _check_against_nodes(description: Description, grid: Mapping[str, Any]) -> None:
    starts = {"initial", "seeding"} & (grid.keys() | description.process.model_fields_set)
    deltas = grid.get("delta", {})
    count = 0 if isinstance(deltas, Mapping) else len(list_values(deltas, "delta", "[grid]"))
    for label, topology in description.topologies.items():
        if starts and Feature.CHOSEN_START in topology.features:
            raise InputError(
                f"[topology.{label}] names its infected nodes, and `{min(starts)}` would choose "
                "others; keep one of the two"
            )
        if count == topology.size[0] > 1:
            warnings.warn(
                f"`delta` has {count} values, as many as `{label}` has nodes. It is an axis: each "
                "value holds for all nodes. To give each node its own rate, set `recovery` in "
                "the topology, with delta = 1",
                stacklevel=4,
            )
