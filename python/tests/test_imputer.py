import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

from graft_gsp import GraftImputer, fill

pytestmark = pytest.mark.filterwarnings("ignore::graft_gsp.GraftWarning")


@parametrize_with_checks([GraftImputer()])
def test_scikit_learns_checks(estimator, check):
    check(estimator)


def test_fit_transform_is_fill(frame, edges):
    imputer = GraftImputer(edges).set_output(transform="pandas")
    assert_frame_equal(imputer.fit_transform(frame), fill(frame, edges), check_exact=True, check_names=False)


def test_a_pickle_fills_later_rows(frame, truth, edges):
    imputer = clone(GraftImputer(edges)).fit(frame.iloc[:48])
    later = frame.iloc[48:]
    filled = pickle.loads(pickle.dumps(imputer)).transform(later)
    assert_array_equal(filled, imputer.transform(later))
    assert np.abs(filled - truth.iloc[48:].to_numpy())[later.isna()].mean() < 0.3


def test_works_in_a_pipeline(frame, truth):
    model = make_pipeline(GraftImputer(), LinearRegression())
    assert cross_val_score(model, frame, truth.sum(axis=1), cv=2).min() > 0.95


def test_unordered_rows_are_filled_each_on_its_own(frame, edges):
    imputer = GraftImputer(edges, unordered=True).fit(frame)
    rows = np.random.default_rng(0).permutation(len(frame))[:20]
    assert_allclose(imputer.transform(frame.iloc[rows]), imputer.transform(frame)[rows])


def test_numbered_columns_are_matched_by_name(frame):
    frame = frame.set_axis([5, 4, 3, 2, 1], axis="columns")
    imputer = GraftImputer(method="mean").fit(frame)
    assert_allclose(imputer.transform(frame.iloc[:, ::-1]), frame.fillna(frame.mean()).iloc[:, ::-1])


def test_misuse_is_refused(frame):
    with pytest.raises(NotFittedError):
        GraftImputer().transform(frame)
    with pytest.raises(ValueError, match="feature names"):
        GraftImputer(method="mean").fit(frame).transform(frame.rename(columns={"a": "z"}))


@pytest.mark.parametrize("flags", [["--missing=-999"], ["--neighbours", "2", "--missing", "-999"]])
def test_marks_of_missing_values_hold_for_transform(frame, flags):
    filled = GraftImputer(method="mean", flags=flags).fit_transform(frame.fillna(-999))
    assert_allclose(filled, frame.fillna(frame.mean()))


def test_a_step_holds_for_transform(frame):
    flags, values = ["--step", "1h"], frame.to_numpy()
    filled = GraftImputer(method="seasonal", flags=flags).fit_transform(values)
    assert_array_equal(filled, fill(values, method="seasonal", flags=flags))


@pytest.mark.parametrize("dtype", [float, int])
def test_masked_values_are_gaps(frame, dtype):
    frame = frame.round()
    masked = np.ma.masked_array(frame.fillna(99).to_numpy(dtype), frame.isna())
    assert_allclose(GraftImputer(method="mean").fit_transform(masked), frame.fillna(frame.mean()))
