import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from graft_gsp import GraftError, GraftImputer, GraftWarning, fill


@pytest.fixture
def parts(frame):
    """Two series over the same times. The first ends in a gap, and the second starts far higher."""
    first = frame.copy()
    first.iloc[-4:, 0] = np.nan
    return {"p": first, "q": frame + 100}


@pytest.mark.parametrize(
    "arrange",
    [
        lambda panel: panel,
        lambda panel: panel.swaplevel().sort_index(),
        lambda panel: panel.rename(index={"p": 1, "q": 2}, level=0),
        lambda panel: panel.set_axis(pd.MultiIndex.from_product([["p", "q"], range(72)])),
        lambda panel: panel.set_axis(pd.MultiIndex.from_tuples([(key, str(time)) for key, time in panel.index])),
        lambda panel: pd.concat({"site": panel}),
    ],
)
def test_each_instance_is_filled_on_its_own(parts, edges, arrange):
    want = pd.concat({key: fill(part, edges, method="linear") for key, part in parts.items()})
    assert_frame_equal(fill(arrange(pd.concat(parts)), edges, method="linear"), arrange(want))


def test_each_instance_has_its_own_history_and_deviations(parts, edges):
    now, past = (pd.concat({k: part.iloc[rows] for k, part in parts.items()}) for rows in (slice(48, 72), slice(48)))
    both = fill(now, edges, history=past, method="kriging", return_std=True)
    alone = fill(now.loc["q"], edges, history=past.loc["q"], method="kriging", return_std=True)
    for got, want in zip(both, alone, strict=True):
        assert_frame_equal(got.loc["q"], want)


def test_an_error_names_the_instance(parts):
    with pytest.raises(GraftError, match="instance 'q'"):
        fill(pd.concat(parts | {"q": parts["q"] * np.nan}), method="linear")


def test_the_imputer_keeps_instances_apart(parts, edges):
    panel = pd.concat(parts)
    imputer = GraftImputer(edges, method="linear").fit(panel)
    filled = imputer.transform(panel)
    assert filled[68:72, 0].max() < 20
    assert_allclose(imputer.transform(panel.iloc[::-1])[::-1], filled)


def test_the_imputer_screens_each_instance_on_its_own(parts, edges):
    imputer = GraftImputer(edges, method="linear").fit(pd.concat(parts))
    parts["q"].iloc[30, 2] = 900
    with pytest.warns(GraftWarning, match="1 suspect reading"):
        flags = imputer.apply(pd.concat(parts)).flags
    assert np.argwhere(~flags.isin(["observed", "filled"]).to_numpy()).tolist() == [[102, 2]]


@pytest.mark.parametrize("index", [pd.MultiIndex.from_product([range(6), range(12)]), pd.Index([*range(36)] * 2)])
def test_an_index_that_may_be_a_panel_is_not_ignored_in_silence(frame, edges, index):
    with pytest.warns(GraftWarning, match="taken as one series"):
        filled = fill(frame.set_axis(index), edges, method="linear")
    assert_allclose(filled, fill(frame, edges, method="linear"))
