import io
import subprocess

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

from graft_gsp import GraftError, GraftImputer, GraftWarning, LiveFiller, fill


@pytest.fixture
def weather(truth):
    """Humidity follows the temperature's own noise, which neither time nor the neighbours tell."""
    local = np.random.default_rng(4).normal(0, 1, truth.shape)
    both = {"heat": truth + local, "humidity": 60 - 8 * local + 0.1 * truth}
    return pd.concat(both, axis="columns").swaplevel(axis="columns")[list("edcba")]


@pytest.fixture
def gappy(weather):
    return weather.mask(np.random.default_rng(5).random(weather.shape) < 0.12)


def humidity(frame):
    return frame.xs("humidity", axis="columns", level=1)


def test_variables_inform_each_other_and_keep_their_shape(graft, gappy, weather, edges, tmp_path):
    result = fill(gappy, edges, method="linear", return_std=True, draws=2, full_output=True)
    assert_frame_equal(result.filled.mask(gappy.isna()), gappy, check_exact=True)
    assert_frame_equal(result.draws.loc[2].mask(gappy.isna()), gappy, check_exact=True, check_freq=False)
    assert_array_equal(result.flags == "filled", gappy.isna())
    apart = fill(humidity(gappy), edges, method="linear")
    together, alone = ((part - humidity(weather)).abs().to_numpy().sum() for part in (humidity(result.filled), apart))
    assert together < 0.8 * alone
    pd.concat({node: gappy[node] for node in "edcba"}, names=["node", "time"]).swaplevel().to_csv(tmp_path / "a.csv")
    edges.to_csv(tmp_path / "g.csv", index=False)
    command = [graft, "recover", "a.csv", "--graph=g.csv", "--method=linear"]
    long = pd.read_csv(io.StringIO(subprocess.check_output(command, cwd=tmp_path, text=True)), index_col=[1, 0])
    for node in "edcba":
        assert_allclose(result.filled[node], long.loc[node])
    accounts = result.account.variables
    assert accounts["humidity"].expected_error > 2 * accounts["heat"].expected_error
    assert np.median(humidity(result.std).to_numpy()[humidity(gappy).isna()]) > 2


@pytest.mark.filterwarnings("ignore::graft_gsp.GraftWarning")
@pytest.mark.parametrize(
    "arrange",
    [
        lambda f: f.swaplevel(axis="columns").rename_axis([None, None], axis="columns"),
        lambda f: f.sample(frac=1, random_state=0),
        lambda f: f.rename(columns={"heat": "Time", "humidity": "=x, y"}),
    ],
)
def test_arrangement_does_not_change_the_result(gappy, edges, arrange):
    assert_frame_equal(fill(arrange(gappy), edges, method="linear"), arrange(fill(gappy, edges, method="linear")))


@pytest.mark.filterwarnings("ignore::graft_gsp.GraftWarning")
@pytest.mark.parametrize("names", [[4, 2, 0, 30, 1], ["#a", "=1+1", 'b,"c";d', "Zürich 東京", "007"]])
def test_any_names_and_index_come_back(gappy, edges, names):
    new = dict(zip("edcba", names, strict=True))
    frame = gappy.iloc[:, 1:].rename(columns=new).set_axis(["row" * k for k in range(72)])
    graph = [(new[source], new[target]) for source, target in zip(edges["source"], edges["target"], strict=True)]
    filled = fill(frame, graph, method="mean", flags=["--unordered"])
    assert filled.notna().all(axis=None)
    assert_frame_equal(filled.mask(frame.isna()), frame, check_exact=True)


@pytest.mark.filterwarnings("ignore::graft_gsp.GraftWarning")
@pytest.mark.parametrize("form", [lambda times: times, lambda times: times.astype(str)])
def test_jittered_times_come_back(gappy, edges, form):
    late = pd.to_timedelta(np.random.default_rng(0).integers(0, 40, 72), unit="s")
    frame = gappy.set_axis(form(gappy.index + late)).sample(frac=1, random_state=0)
    assert_frame_equal(fill(frame, edges, method="mean").mask(frame.isna()), frame, check_exact=True)


@pytest.mark.filterwarnings("ignore::graft_gsp.GraftWarning")
def test_each_variable_has_its_quantity_and_bounds(gappy, edges):
    options = {"method": "linear", "bounds": {"humidity": (59, 62)}, "quantity": {"heat": "angle"}}
    result = fill(gappy.iloc[36:], history=gappy.iloc[:36], full_output=True, **options)
    estimates = result.filled.where(gappy.isna()).xs("humidity", axis="columns", level=1).to_numpy()
    assert (np.nanmin(estimates), np.nanmax(estimates)) == (59, 62)
    assert result.account.variables["heat"].quantity == "angle"
    one = gappy.loc[:, (slice(None), "humidity")]
    assert np.nanmax(fill(one, edges, method="linear", bounds={"humidity": (None, 62)}).where(one.isna())) == 62


@pytest.mark.filterwarnings("ignore::graft_gsp.GraftWarning")
def test_pairs_that_name_nodes_are_still_nodes(gappy, tmp_path):
    flat = gappy.set_axis([f"({node}, {name})" for node, name in gappy.columns], axis="columns")
    pd.DataFrame({"source": flat.columns[:-1], "target": flat.columns[1:]}).to_csv(tmp_path / "g.csv.gz", index=False)
    for graph, options in ((tmp_path / "g.csv.gz", {}), (1 - np.eye(10), {}), (None, {"variables": False})):
        assert_array_equal(fill(gappy, graph, method="kriging", **options), fill(flat, graph, method="kriging"))


def test_what_several_variables_cannot_do_falls_back_to_nodes(gappy, edges):
    with pytest.warns(GraftWarning, match="each column was taken for a node"):
        assert fill(gappy, method="mean", flags=["--noise-var=1"]).notna().all(axis=None)
    with pytest.raises(GraftError, match="no time may repeat"):
        fill(gappy.iloc[[0, 1, 1, 2]], edges)


@pytest.mark.filterwarnings("ignore::graft_gsp.GraftWarning")
def test_a_covariate_helps_in_any_form(weather, gappy, edges):
    heat, humidity = (weather.xs(name, axis="columns", level=1) for name in ("heat", "humidity"))
    signals = gappy.xs("humidity", axis="columns", level=1)

    def miss(filled, node):
        return (filled - humidity)[node].abs().to_numpy().sum()

    per_node = pd.concat({"heat": heat}, axis="columns")
    filled, plain = fill(signals, edges, method="linear", covariates=per_node), fill(signals, edges, method="linear")
    assert miss(filled, list("abcde")) < 0.8 * miss(plain, list("abcde"))
    assert_frame_equal(fill(signals, edges, method="linear", covariates=per_node.swaplevel(axis="columns")), filled)
    assert_allclose(GraftImputer(edges, method="linear", covariates=per_node).fit_transform(signals), filled)
    alike = humidity * 0 + humidity[["a"]].to_numpy()
    hidden = alike.mask(np.broadcast_to(signals[["a"]].isna(), alike.shape))
    driven = fill(hidden, edges, method="linear", covariates=humidity["a"].rename("forecast"))
    assert miss(driven, "a") < 0.6 * miss(fill(hidden, edges, method="linear"), "a")


@pytest.mark.filterwarnings("ignore::graft_gsp.GraftWarning")
def test_the_imputer_and_the_live_filler_take_variables(gappy, edges):
    imputer = GraftImputer(edges, method="linear").fit(gappy)
    filled = fill(gappy, edges, method="linear")
    assert_frame_equal(imputer.apply(gappy.iloc[:, ::-1]).filled, filled.iloc[:, ::-1])
    assert_allclose(imputer.transform(gappy), filled)
    row = gappy.iloc[-1].rename(gappy.index[-1] + pd.Timedelta(hours=1))
    row.iloc[:3] = np.nan
    with LiveFiller(imputer) as first, LiveFiller(imputer.model_) as second:
        answer = first.fill(row).filled
        pd.testing.assert_series_equal(second.fill(row).filled, answer)
    pd.testing.assert_series_equal(answer.mask(row.isna()), row)
    assert answer.iloc[0] < 30 < answer.iloc[1]
