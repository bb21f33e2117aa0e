import io
import logging
import os
import signal
import subprocess
import sys
import time

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal, assert_index_equal
from scipy import sparse

import graft_gsp
from graft_gsp import GraftError, GraftWarning, fill

SMOOTH = "tikhonov:strength=0.5"


def test_gives_the_commands_numbers_and_keeps_the_labels(graft, frame, truth, edges, tmp_path):
    before = frame.copy()
    filled, std = fill(frame, graph=edges, return_std=True)
    assert_frame_equal(frame, before, check_exact=True)
    assert_frame_equal(filled.mask(frame.isna()), frame, check_exact=True)
    assert np.sqrt(np.mean((filled - truth).to_numpy()[frame.isna()] ** 2)) < 0.3
    assert_index_equal(std.index, frame.index)
    assert_index_equal(std.columns, frame.columns)
    assert (std.to_numpy()[frame.isna()] > 0).all()

    frame.to_csv(tmp_path / "a.csv")
    edges.to_csv(tmp_path / "g.csv", index=False)
    text = subprocess.check_output([graft, "recover", "--current=a.csv", "--graph=g.csv"], cwd=tmp_path, text=True)
    assert_array_equal(pd.read_csv(io.StringIO(text), index_col=0, float_precision="round_trip"), filled)


def test_needs_no_graph(frame, truth):
    assert (fill(frame) - truth).abs().to_numpy()[frame.isna()].mean() < 0.3


def network(edges):
    return nx.from_pandas_edgelist(edges, edge_attr="weight")


def matrix(edges):
    return nx.to_pandas_adjacency(network(edges), nodelist=list("edcba"))


@pytest.mark.parametrize(
    "form",
    [
        lambda e: e,
        lambda e: e.set_axis([7, 3, 9, 1]),
        lambda e: e.set_index(["source", "target"]),
        lambda e: e.set_axis(range(3), axis="columns"),
        lambda e: list(e.itertuples(index=False, name=None)),
        network,
        matrix,
        lambda e: matrix(e).iloc[::-1],
        lambda e: matrix(e).to_numpy(),
        lambda e: matrix(e).to_numpy().tolist(),
        lambda e: sparse.csr_matrix(matrix(e).to_numpy()),
    ],
)
def test_every_form_of_a_graph_is_the_same_graph(frame, edges, form, tmp_path):
    edges.to_csv(tmp_path / "edges.csv", index=False)
    filled = fill(frame, form(edges), method=SMOOTH)
    assert_allclose(filled, fill(frame, tmp_path / "edges.csv", method=SMOOTH))
    assert not np.allclose(filled, fill(frame, edges.assign(weight=1), method=SMOOTH))


def test_every_form_of_coordinates_is_the_same_graph(frame, tmp_path):
    places = pd.DataFrame({"id": frame.columns, "x": [0, 1, 2, 4, 8.5], "y": [0, 1, 0, 1, 0]})
    places.to_csv(tmp_path / "places.csv", index=False)
    expected = fill(frame, tmp_path / "places.csv", method=SMOOTH)
    indexed = places.set_index("id")
    for form in (places[::-1], indexed, indexed.rename_axis(None), indexed.rename_axis("Ort"), indexed.to_numpy()):
        assert_allclose(fill(frame, form, method=SMOOTH), expected)
    assert not np.allclose(fill(frame, indexed.to_numpy()[::-1], method=SMOOTH), expected)


@pytest.mark.filterwarnings("ignore:.*differ only in case")
@pytest.mark.parametrize(
    "names",
    [
        [4, 2, 0, 30, 1],
        [0.5, 1.0, 1.5, 2.0, 2.5],
        ["time", "year", "Total", "value", "id"],
        ["#a", "=1+1", 'b,"c";d', "Zürich 東京", "007"],
        ["a", "A", "NA", "x\ny", "1,5"],
        [("t", 1), ("t", 2), ("u", 1), ("u", 2), ("u", 3)],
    ],
)
def test_names_do_not_change_the_result(frame, edges, names):
    renamed = frame.set_axis(pd.Index(names), axis="columns")
    graph = nx.relabel_nodes(network(edges), dict(zip(frame.columns, names, strict=True)))
    expected = fill(frame, edges, method=SMOOTH).set_axis(renamed.columns, axis="columns")
    for form in (graph, nx.to_pandas_edgelist(graph), matrix(edges).to_numpy()):
        assert_frame_equal(fill(renamed, form, method=SMOOTH), expected)


@pytest.mark.filterwarnings("ignore::graft_gsp.GraftWarning")
@pytest.mark.parametrize(
    "index",
    [
        pd.period_range("2020-01", periods=72, freq="M"),
        pd.timedelta_range(0, periods=72, freq="250ms"),
        pd.Index([*range(36), *range(36)]),
        pd.Index(["Total", "# x", "", *("row" * k for k in range(1, 70))]),
        pd.MultiIndex.from_product([range(8), list("abcdefghi")]),
        pd.date_range("2024-01-01", periods=71).insert(5, pd.Timestamp("2024-01-05")),
    ],
)
def test_any_index_comes_back(frame, edges, index):
    frame = frame.set_axis(index)
    filled = fill(frame, edges, method=SMOOTH)
    assert filled.notna().all(axis=None)
    assert_frame_equal(filled.mask(frame.isna().to_numpy()), frame, check_exact=True)


def test_shuffled_rows_are_used_in_time_order_and_come_back_as_given(frame, edges):
    shuffled = frame.sample(frac=1, random_state=0)
    with pytest.warns(GraftWarning, match="order"):
        filled = fill(shuffled, edges)
    assert_frame_equal(filled, fill(frame, edges).loc[shuffled.index])


def test_arrays_and_series_come_back_as_such(frame, edges):
    expected, weights = fill(frame, edges, method=SMOOTH).to_numpy(), matrix(edges).to_numpy()
    masked = np.ma.array(frame.fillna(-1).to_numpy(), mask=frame.isna())
    for array in (frame.to_numpy(), frame.to_numpy().tolist(), masked):
        filled = fill(array, weights, method=SMOOTH)
        assert type(filled) is np.ndarray
        assert_allclose(filled, expected)
    assert_array_equal(fill([1, np.nan, 3], method="mean"), [1, 2, 3])
    pd.testing.assert_series_equal(fill(frame["a"], method="mean"), frame["a"].fillna(frame["a"].mean()))


def test_floats_keep_their_types_and_integers_become_floats(frame, edges):
    frame = frame.round().astype({"e": "float32", "d": "Float64", "c": "Int64", "b": object})
    filled = fill(frame, edges, method=SMOOTH)
    assert list(map(str, filled.dtypes)) == ["float32", "Float64", "float64", "float64", "float64"]
    assert filled.notna().all(axis=None)


def test_a_history_may_have_other_nodes(truth, edges):
    history = truth.iloc[:48].rename(columns={"a": "gone"})
    current = truth.iloc[48:].assign(c=np.nan)
    filled = fill(current, edges, history=history, history_graph=edges.replace("a", "gone"))
    assert list(filled.columns) == list("edcba")
    assert (filled["c"] - truth["c"].iloc[48:]).abs().max() < 0.5


def test_nodes_that_only_the_graph_has_are_not_returned(frame, edges):
    assert list(fill(frame[["b", "e"]], edges, method=SMOOTH).columns) == ["b", "e"]


def test_settings_reach_the_command(frame, edges):
    frame.iloc[10:20, 0] = np.nan
    assert fill(frame, edges, method=SMOOTH, max_gap=8).iloc[10:20, 0].isna().all()
    assert (fill(frame, edges, method=SMOOTH, denoise=True) != frame).all(axis=None)
    marked = fill(frame.fillna(-999), edges, method=SMOOTH, flags=["--missing=-999"])
    assert_frame_equal(marked, fill(frame, edges, method=SMOOTH))
    assert fill([1, 2, np.nan, 4, 5], quantity="counter", method="mean")[2] == pytest.approx(3)


def test_meters_are_recognised_as_by_the_command(truth):
    meters = truth.cumsum()
    meters.iloc[20:30, 0] = np.nan
    with pytest.warns(GraftWarning, match="filled as meters"):
        filled = fill(meters)
    assert_frame_equal(filled, fill(meters, quantity="counter"))


def test_warnings_point_at_the_caller_and_the_account_is_logged(truth, edges, caplog):
    with caplog.at_level(logging.INFO, "graft_gsp"), pytest.warns(GraftWarning, match="nothing was missing") as caught:
        fill(truth, edges, method="mean")
    assert caught[0].filename == __file__
    assert "5 nodes" in caplog.text


def test_the_account_comes_from_the_summary(truth, edges, caplog):
    with caplog.at_level(logging.INFO, "graft_gsp"), pytest.warns(GraftWarning, match="nothing was missing"):
        fill(truth, edges, method="mean", flags=["--quiet"])
    assert "5 nodes" in caplog.text


def test_the_summary_can_be_kept(truth, edges, tmp_path):
    with pytest.warns(GraftWarning, match="nothing was missing"):
        fill(truth, edges, method="mean", flags=[f"--summary-out={tmp_path / 'kept.json'}"])
    assert "nothing was missing" in (tmp_path / "kept.json").read_text()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda f, e: fill(f, e, method="magic"), "magic"),
        (lambda f, e: fill(f.reset_index(), e), "'when' of signals .* make it the index"),
        (lambda f, e: fill(f.assign(site="x"), e), "column 'site'"),
        (lambda f, e: fill(f.set_axis(list("aabcd"), axis="columns"), e), "2 columns named 'a'"),
        (lambda f, e: fill(f.iloc[:0], e), "0 rows"),
        (lambda f, e: fill(np.zeros((2, 2, 2))), "3 dimensions"),
        (lambda f, e: fill(f.fillna(np.inf), e), "^signals: .*inf"),
        (lambda f, e: fill(f.set_axis(f.index.where(np.arange(72) != 3)), e), "no time in row 3"),
        (lambda f, e: fill(f, np.ones((4, 4))), r"shape \(4, 4\); 5 nodes"),
        (lambda f, e: fill(f, sparse.eye(6)), r"shape \(6, 6\); 5 nodes"),
        (lambda f, e: fill(f, {"a": "b"}), "graph is a dict"),
        (lambda f, e: fill(f, [("a",)]), "the edge"),
        (lambda f, e: fill(f, e.assign(weight=[1, -1, 1, 1])), "^graph: .*negative"),
        (lambda f, e: fill(f, "absent.csv"), "absent.csv"),
        (lambda f, e: fill(f, e, history_graph=e), "needs a history"),
        (lambda f, e: fill(f, e, history=np.ones((3, 2))), "history is an array"),
    ],
)
def test_bad_input_is_an_exception_that_says_why(frame, edges, call, message):
    with pytest.raises(GraftError, match=message) as caught:
        call(frame, edges)
    assert "--help" not in str(caught.value)


def test_a_missing_command_is_named(frame, monkeypatch):
    monkeypatch.setenv("GRAFT_BINARY", "no-such-graft")
    with pytest.raises(FileNotFoundError, match="no-such-graft"):
        fill(frame)


@pytest.mark.skipif(os.name == "nt", reason="it needs a named pipe")
def test_an_interrupt_ends_the_command_and_removes_its_files(tmp_path):
    pipe, temporary = tmp_path / "graph", tmp_path / "temporary"
    os.mkfifo(pipe)
    temporary.mkdir()
    program = "import sys, graft_gsp; graft_gsp.fill([[1, None]], sys.argv[1])"
    settings = os.environ | {"TMPDIR": str(temporary), "PYTHONPATH": os.path.dirname(graft_gsp.__path__[0])}
    python = subprocess.Popen(
        [sys.executable, "-c", program, pipe],
        env=settings,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job would ignore it
    )
    with python, open(pipe, "wb", buffering=0) as graph:  # it opens once graft is reading
        time.sleep(0.2)
        python.send_signal(signal.SIGINT)
        assert b"KeyboardInterrupt" in python.communicate(timeout=60)[1]
        with pytest.raises(BrokenPipeError):
            graph.write(b"nobody reads this")
    assert not list(temporary.iterdir())
