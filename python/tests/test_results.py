import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal, assert_index_equal

from graft_gsp import GraftError, GraftImputer, GraftWarning, fill


@pytest.fixture
def spiked(frame):
    frame.iloc[30, 2] = 500
    return frame


def test_a_fault_is_flagged_and_replaced_only_on_request(spiked, truth, edges):
    with pytest.warns(GraftWarning, match="1 suspect reading"):
        result = fill(spiked, edges, method="linear", full_output=True)
    want = pd.DataFrame(np.where(spiked.isna(), "filled", "observed"), spiked.index, spiked.columns, dtype=object)
    want.iloc[30, 2] = "out_of_bounds"
    assert_frame_equal(result.flags.astype(object), want)
    assert result.filled.iloc[30, 2] == 500
    suspect = result.account.suspect
    assert (suspect.readings, suspect.nodes, suspect.faults) == (1, {"c": 1}, {"out_of_bounds": 1})
    with pytest.warns(GraftWarning):
        assert abs(fill(spiked, edges, method="linear", screen="replace").iloc[30, 2] - truth.iloc[30, 2]) < 1
    assert fill(spiked, edges, method="linear", screen="off", full_output=True).flags.iloc[30, 2] == "observed"


@pytest.mark.filterwarnings("ignore::graft_gsp.GraftWarning")
def test_the_imputer_screens_rows_without_gaps(frame, truth, edges):
    imputer = GraftImputer(edges, method="linear", screen="replace").fit(frame)
    faulty = truth.copy()
    faulty.iloc[30, 2] = 500
    result = imputer.apply(faulty)
    assert result.flags.iloc[30, 2] == "out_of_bounds"
    assert abs(result.filled.iloc[30, 2] - truth.iloc[30, 2]) < 1
    assert_array_equal(imputer.transform(faulty), result.filled)
    assert imputer.account_.method == "linear"


def test_the_account_is_typed_wherever_its_file_goes(frame, edges, tmp_path):
    frame.iloc[10:20, 0] = np.nan
    flags = ["--summary-out", str(tmp_path / "kept.json")]
    result = pickle.loads(pickle.dumps(fill(frame, edges, max_gap=8, full_output=True, flags=flags)))
    account, empty = result.account, result.filled.isna().to_numpy()
    assert (account.rows, account.nodes, account.missing) == (72, 5, frame.isna().to_numpy().sum())
    assert (account.left_empty, account.filled) == (empty.sum(), account.missing - empty.sum())
    assert_array_equal(result.flags == "missing", empty)
    assert 0 < account.expected_error < 1
    assert "5 nodes" in str(account)
    for part, how in {"std": "return_std", "draws": "draws=N", "changes": "find_changes"}.items():
        with pytest.raises(AttributeError, match=how):
            getattr(result, part)


@pytest.mark.filterwarnings("ignore::graft_gsp.GraftWarning")
def test_draws_keep_the_readings_and_spread_about_the_fill(frame, edges):
    frame = frame.iloc[::-1]
    result = fill(frame, edges, method="linear", draws=60, return_std=True, full_output=True)
    assert result.draws.index.names == ["draw", "when"]
    assert_frame_equal(result.draws.loc[60].mask(frame.isna()), frame, check_exact=True, check_freq=False)
    draws, gaps = result.draws.to_numpy().reshape(60, 72, 5), frame.isna().to_numpy()
    scores = (draws - result.filled.to_numpy())[:, gaps] / result.std.to_numpy()[gaps]
    assert abs(scores.mean()) < 0.2
    assert 0.8 < (abs(scores) < 1.645).mean() < 0.97
    imputer = GraftImputer(edges, method="linear").fit(frame)
    assert_frame_equal(imputer.apply(frame, draws=2).draws, result.draws.loc[:2])
    assert not imputer.apply(frame, draws=2, seed=2).draws.equals(result.draws.loc[:2])


@pytest.mark.filterwarnings("ignore::graft_gsp.GraftWarning")
def test_arrays_series_and_panels_have_results_of_their_kind(frame, edges):
    options = {"method": "linear", "draws": 3, "full_output": True}
    assert fill(frame.to_numpy(), **options).draws.shape == (3, 72, 5)
    assert fill(frame["a"].to_numpy(), **options).flags.shape == (72, 1)
    assert fill(frame["a"], **options).draws.loc[3].name == "a"
    panel = pd.concat({"p": frame, "q": frame}).swaplevel().sort_index()
    result = fill(panel, edges, **options)
    assert_index_equal(result.draws.loc[2].index, panel.index)
    assert_array_equal(result.flags == "filled", panel.isna())
    assert list(result.accounts) == ["p", "q"]
    assert not np.allclose(result.draws.xs("p", level=2), result.draws.xs("q", level=2))


@pytest.fixture
def grid():
    """Angles of a ring of eight buses with two ties, one of which opens at row 160."""
    edges = [(k, (k + 1) % 8, 1.0) for k in range(8)] + [(0, 4, 2.0), (2, 6, 2.0)]
    rng = np.random.default_rng(3)
    power = np.array([4, -1, 2, -1, -3, 1, -1, -1]) + rng.normal(0, 0.1, (200, 8))

    def angles(lines, power):
        weights = np.zeros((8, 8))
        for i, j, weight in lines:
            weights[i, j] = weights[j, i] = weight
        return power @ np.linalg.pinv(np.diag(weights.sum(axis=1)) - weights)

    values = np.vstack([angles(edges, power[:160]), angles([*edges[:8], edges[9]], power[160:])])
    truth = pd.DataFrame(values, pd.date_range("2024-01-01", periods=200, freq="60min", tz="UTC"))
    now = truth.iloc[140:].mask(rng.random((60, 8)) < 0.1)
    now[4] = np.nan
    return truth, now, edges


def miss(filled, truth):
    return (filled[4] - truth[4]).iloc[160:].abs().mean()


@pytest.mark.filterwarnings("ignore::graft_gsp.GraftWarning")
def test_a_logged_change_is_followed_in_any_form(grid):
    truth, now, edges = grid
    options, log = {"history": truth.iloc[:140], "method": "kriging"}, [(truth.index[160], 0, 4, 0)]
    filled = fill(now, edges, changes=log, **options)
    assert miss(filled, truth) < miss(fill(now, edges, **options), truth) / 5
    table = pd.DataFrame(log, columns=["time", "source", "target", "weight"])
    assert_frame_equal(fill(now, edges, changes=table.set_index("time"), **options), filled)
    imputer = GraftImputer(edges, method="kriging", changes=table).fit(truth.iloc[:140])
    assert miss(imputer.apply(now).filled, truth) < miss(imputer.apply(now, changes=[]).filled, truth) / 5


@pytest.mark.filterwarnings("ignore::graft_gsp.GraftWarning")
def test_a_change_that_nobody_logged_is_found(grid):
    truth, now, edges = grid
    imputer = GraftImputer(edges, method="kriging", switches=edges[8:]).fit(truth.iloc[:140])
    result = fill(now, edges, history=truth.iloc[:140], method="kriging", find_changes=True, full_output=True)
    for found in (result.changes, imputer.apply(now).changes):
        assert found.drop(columns="probability").to_numpy().tolist() == [[truth.index[160], 0, 4, 0]]
        assert found["probability"].iloc[0] > 0.9
    assert imputer.changes_.empty
    assert list(imputer.changes_) == list(result.changes)


def test_an_imputer_from_before_these_settings_still_works(frame, edges):
    imputer = GraftImputer(edges, method="mean").fit(frame)
    released = {"graph", "method", "quantity", "denoise", "unordered", "seed", "flags", "model_", "nodes_"}
    old = GraftImputer.__new__(GraftImputer)
    vars(old).update({name: value for name, value in vars(imputer).items() if name in released or "_in_" in name})
    assert_allclose(old.transform(frame), imputer.transform(frame))
    assert old.get_params()["screen"] == "warn"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"draws": 3}, "full_output"),
        ({"draws": -1, "full_output": True}, "number of completions"),
        ({"screen": "maybe"}, "warn, replace, off"),
        ({"bounds": 3}, r"give \(low, high\)"),
        ({"bounds": (3, 1)}, "above the upper"),
        ({"quantity": {"z": "angle"}}, 'no variable or column "z"'),
        ({"changes": [("a", "b", 0)]}, "time, source, target, weight"),
        ({"changes": pd.DataFrame({"source": ["a"], "target": ["b"], "weight": [0]})}, "needs the columns"),
        ({"changes": [("2024-03-31", "a", "z", 0)]}, 'no node "z"'),
        ({"covariates": [1, 2]}, "covariates is a list"),
        ({"variables": 1}, "columns have two"),
    ],
)
def test_bad_settings_say_why(frame, edges, options, message):
    with pytest.raises(GraftError, match=message):
        fill(frame, edges, method="mean", **options)
