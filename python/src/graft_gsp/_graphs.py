"""Writes the forms that a graph takes in Python as files that graft reads."""

import csv
import os
from collections.abc import Hashable, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Protocol, TypeAlias, cast, runtime_checkable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ._command import GraftError
from ._signals import node_id, node_ids

if TYPE_CHECKING:
    from scipy.sparse import coo_array, coo_matrix

_COORDINATES = {"lat", "latitude", "lon", "lng", "long", "longitude", "x", "y", "easting", "northing"}


@runtime_checkable
class Network(Protocol):
    """What is used of a networkx graph."""

    @property
    def nodes(self) -> Iterable[Hashable]: ...

    def edges(self, *, data: str, default: float) -> Iterable[tuple[Hashable, Hashable, float]]: ...


@runtime_checkable
class SparseMatrix(Protocol):
    """What is used of SciPy's sparse matrices."""

    def tocoo(self) -> "coo_array | coo_matrix": ...


Graph: TypeAlias = (
    pd.DataFrame | Network | SparseMatrix | Sequence[tuple[Hashable, ...]] | os.PathLike[str] | str | ArrayLike
)


def write_graph(graph: Graph, nodes: Sequence[str], path: Path) -> str:
    """Returns a file that holds the graph, as graft finds it from path's folder. An array's rows are the nodes."""
    if isinstance(graph, str | os.PathLike):
        return os.path.abspath(graph)
    if isinstance(graph, pd.DataFrame):
        _write_table(graph, path)
    elif isinstance(graph, Network):
        _write_edges(graph.edges(data="weight", default=1), graph.nodes, path)
    elif isinstance(graph, SparseMatrix):
        matrix = graph.tocoo()
        if matrix.shape != (len(nodes), len(nodes)):
            raise _misshapen(path, matrix.shape, nodes)
        entries = zip(matrix.row.tolist(), matrix.col.tolist(), matrix.data, strict=True)
        _write_edges(((nodes[i], nodes[j], float(weight)) for i, j, weight in entries), nodes, path)
    elif isinstance(graph, Sequence) and all(isinstance(edge, tuple) for edge in graph):
        _write_edges(cast(Sequence[tuple[Hashable, ...]], graph), (), path)
    else:
        _write_array(graph, nodes, path)
    return path.name


def _write_table(table: pd.DataFrame, path: Path) -> None:
    """Writes edges, coordinates or a labelled matrix, which graft tells apart."""
    table = table.set_axis(node_ids(table.columns, path.stem), axis="columns")
    labels = [node_id(label) for label in table.index]
    unnamed = list(table.columns) in (["0", "1"], ["0", "1", "2"])
    if sorted(labels) == sorted(table.columns) and (not unnamed or np.array_equal(table, table.T)):
        table.set_axis(labels).to_csv(path, index_label="")
        return
    if unnamed:
        table = table.set_axis(["source", "target", "weight"][: table.shape[1]], axis="columns")
    # The index may hold the IDs of places, or the ends of edges. Plain row numbers hold neither.
    names = table.index.names
    only_places = all(name.lower() in _COORDINATES for name in table.columns)
    if only_places or (names == [None] and table.index.dtype.kind not in "iu" and "id" not in table):
        table.insert(0, "id", labels)
    elif all(name is not None and name not in table for name in names):
        table = table.reset_index()
    cells = ([node_id(cell) for cell in row] for row in table.astype(object).where(table.notna(), "").to_numpy())
    write_rows(list(table.columns), cells, path)


def _write_edges(edges: Iterable[Sequence[Hashable]], nodes: Iterable[Hashable], path: Path) -> None:
    rows = []
    for edge in edges:
        if len(edge) not in (2, 3):
            raise GraftError(f"{path.stem} has the edge {edge!r}; give (source, target) or (source, target, weight)")
        rows.append([*map(node_id, edge), "1"][:3])
    joined = {end for row in rows for end in row[:2]}
    rows += [[node, "", ""] for node in map(node_id, nodes) if node not in joined]
    write_rows(["source", "target", "weight"], rows, path)


def _write_array(graph: object, nodes: Sequence[str], path: Path) -> None:
    try:
        array = np.asarray(graph, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise GraftError(
            f"{path.stem} is a {type(graph).__name__} that is no array of numbers; give a table of edges or "
            "coordinates, a list of edges as tuples, a networkx graph, a matrix or a file"
        ) from error
    if array.shape not in ((len(nodes), len(nodes)), (len(nodes), 2)):
        raise _misshapen(path, array.shape, nodes)
    header = ["", *nodes] if array.shape[1] == len(nodes) else ["id", "x", "y"]
    write_rows(header, ([node, *map(repr, row.tolist())] for node, row in zip(nodes, array, strict=True)), path)


def _misshapen(path: Path, shape: tuple[int, ...], nodes: Sequence[str]) -> GraftError:
    n = len(nodes)
    return GraftError(f"{path.stem} has the shape {shape}; {n} nodes need ({n}, {n}) weights or ({n}, 2) coordinates")


def write_rows(header: list[str], rows: Iterable[list[str]], path: Path) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, quoting=csv.QUOTE_ALL)  # so that no ID starts a comment
        writer.writerow(header)
        writer.writerows(rows)
