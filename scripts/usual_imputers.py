"""The imputers that graft is measured against on real networks."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from sklearn.experimental import enable_iterative_imputer  # noqa: F401
from sklearn.impute import IterativeImputer, KNNImputer

from network_cases import Case
from public_data import Floats


def scores(case: Case) -> dict[str, float]:
    """Returns each imputer's RMSE. It sees both periods, and gets the graph's help for nodes with no value at all."""
    periods = [case.current] if case.history is None else [case.history, case.current]
    both = pd.concat(periods)[case.current.columns].to_numpy()
    known, rows = ~np.isnan(both).all(axis=0), len(case.current)
    y = both[:, known]
    iterative = IterativeImputer(n_nearest_features=20, max_iter=5, skip_complete=True, random_state=0)
    methods: dict[str, Callable[[], Floats]] = {
        "mean": lambda: np.where(np.isnan(y), np.nanmean(y, axis=0), y),
        "linear": lambda: _linear(y),
        "knn": lambda: KNNImputer().fit_transform(y),
        "iterative": lambda: iterative.fit_transform(y),
    }
    if case.cycle:
        methods |= {"seasonal": lambda: _seasonal(y, case.cycle), "tensor": lambda: _tensor(y, case.cycle)}
    if "id" in case.graph:
        methods["kriging"] = lambda: _kriging(y, distances(case)[np.ix_(known, known)])
    found = {}
    for name, method in methods.items():
        estimate = np.full((rows, len(known)), np.nan)
        estimate[:, known] = method()[-rows:]
        if not known.all():
            level = np.nanmean(estimate)
            system = np.diag(known + 1e-8) + 1e-3 * laplacian(case)  # so weak a penalty interpolates
            estimate[:, ~known] = np.linalg.solve(system, np.nan_to_num(estimate - level).T).T[:, ~known] + level
        found[name] = case.rmse(estimate)
    return {name: score for name, score in found.items() if np.isfinite(score)}


def distances(case: Case) -> Floats:
    places = case.graph.set_index("id").loc[case.current.columns]
    if "lat" in places:
        points = np.c_[places["lat"], places["lon"] * np.cos(np.radians(places["lat"].mean()))]
    else:
        points = places[["x", "y"]].to_numpy()
    return np.asarray(np.linalg.norm(points[:, None] - points, axis=2))


def laplacian(case: Case) -> Floats:
    """Returns the Laplacian at a mean degree of one. Coordinates are joined to their eight nearest."""
    ids = case.current.columns
    if "id" in case.graph:
        apart = distances(case)
        near = apart.argsort(axis=1).argsort(axis=1) <= 8
        weights = np.where(near | near.T, np.exp(-apart / apart[near].mean()), 0)
    else:
        edges, weights = case.graph_of(case.current), np.zeros((len(ids), len(ids)))
        weights[ids.get_indexer(pd.Index(edges["source"])), ids.get_indexer(pd.Index(edges["target"]))] = edges[
            "weight"
        ]
        weights = np.maximum(weights, weights.T)
    degrees = weights.sum(axis=1)
    return np.asarray((np.diag(degrees) - weights) / degrees.mean())


def _linear(y: Floats) -> Floats:
    return pd.DataFrame(y).interpolate(limit_direction="both").to_numpy()


def _seasonal(y: Floats, cycle: int) -> Floats:
    """Each node's mean cycle, plus a straight line through the departures from it."""
    phase = np.arange(len(y)) % cycle
    means = pd.DataFrame(y).groupby(phase).mean().reindex(range(cycle)).to_numpy()
    usual: Floats = _linear(np.tile(means, (3, 1)))[cycle + phase]
    return usual + _linear(y - usual)


def _kriging(y: Floats, apart: Floats) -> Floats:
    """Simple kriging of departures from the node means, with a fitted exponential covariance and nugget."""
    mean = np.nanmean(y, axis=0)
    z, seen = np.nan_to_num(y - mean), ~np.isnan(y)
    pairs = seen.T.astype(float) @ seen
    measured = z.T @ z / np.maximum(pairs, 1) / np.nanmean((y - mean) ** 2)
    models = (
        (1 - nugget) * np.exp(-apart / reach) + nugget * np.eye(len(apart))
        for nugget in (0.02, 0.1, 0.2, 0.4, 0.6, 0.8)
        for reach in apart.mean() * 2.0 ** np.arange(-4, 7)
    )
    covariance = min(models, key=lambda model: (pairs * (model - measured) ** 2).sum())
    for row, has in zip(z, seen, strict=True):
        row[~has] = covariance[np.ix_(~has, has)] @ np.linalg.solve(covariance[np.ix_(has, has)], row[has])
    return np.asarray(z + mean)


def _tensor(y: Floats, cycle: int) -> Floats:
    """Completes the array of days by times of day by nodes under truncated nuclear norms (Chen, Yang and Sun, 2020)."""
    unit = np.sqrt(np.nanmean(y**2)) / 200  # the penalty below suits values of about 200
    cube = np.r_[y / unit, np.full((-len(y) % cycle, y.shape[1]), np.nan)].reshape(-1, cycle, y.shape[1])
    gaps, z, dual, penalty = np.isnan(cube), np.nan_to_num(cube), np.zeros((3, *cube.shape)), 1e-5
    for _ in range(100):
        penalty *= 1.05
        x = np.stack([_shrink(z - dual[mode] / penalty, mode, 1 / (3 * penalty)) for mode in range(3)])
        z = np.where(gaps, (x + dual / penalty).mean(axis=0), z)
        dual += penalty * (x - z)
    return np.asarray(z.reshape(-1, y.shape[1])[: len(y)] * unit)


def _shrink(cube: Floats, mode: int, threshold: float) -> Floats:
    """Soft-thresholds the singular values of an unfolding, except the largest tenth."""
    moved = np.moveaxis(cube, mode, 0)
    unfolded = moved.reshape(len(moved), -1)
    squares, vectors = np.linalg.eigh(unfolded @ unfolded.T)
    gain = (1 - threshold / np.sqrt(squares.clip(1e-12))).clip(0)
    top = -int(np.ceil(0.1 * len(moved)))
    gain[top:] = gain[top:] > 0
    return np.moveaxis(((vectors * gain) @ vectors.T @ unfolded).reshape(moved.shape), 0, mode)
