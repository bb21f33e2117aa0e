import io
import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from pandas.testing import assert_frame_equal, assert_series_equal

from graft_gsp import GraftError, GraftImputer, GraftWarning, LiveFiller, SkippedRowError


@pytest.fixture
def imputer(frame, edges):
    return GraftImputer(edges, method="kriging").fit(frame.iloc[:48])


def answers(live, rows):
    return pd.DataFrame([live.fill(row).filled for _, row in rows.iterrows()])


@pytest.mark.filterwarnings("ignore::graft_gsp.GraftWarning")
def test_gives_the_commands_answers_also_after_a_restart(graft, imputer, frame, tmp_path):
    later, model = frame.iloc[48:], tmp_path / "model"
    model.write_bytes(imputer.model_)
    command = [graft, "stream", "--model=model", "--std-out=std.csv", "--flags-out=flags.csv"]
    text = subprocess.check_output(command, input=later.to_csv(), cwd=tmp_path, text=True)
    got = []
    for part in (later.iloc[:10], later.iloc[10:]):
        with LiveFiller(model, state=tmp_path / "state") as live:
            got += [live.fill(row) for _, row in part.iterrows()]
    for name, file in {
        "filled": io.StringIO(text),
        "std": tmp_path / "std.csv",
        "flags": tmp_path / "flags.csv",
    }.items():
        want = pd.read_csv(file, index_col=0, float_precision="round_trip")
        assert_array_equal([getattr(answer, name).tolist() for answer in got], want)
    assert_series_equal(got[-1].filled.mask(later.iloc[-1].isna()), later.iloc[-1])


@pytest.mark.filterwarnings("ignore::graft_gsp.GraftWarning")
def test_a_bad_row_raises_and_leaves_no_trace(imputer, frame):
    later = frame.iloc[48:54]
    time = later.index[3]
    bad = {
        "repeats": (later.iloc[2], None),
        "skipped": (later.iloc[0], None),
        "'high'": ({"a": "high"}, time),
        "inf": ({"a": np.inf}, time),
        "no node": ({"z": 1}, time),
        "shape": ([1, 2], time),
        "no time": ({"a": 1}, pd.NaT),
        "twice": (pd.Series([1, 2], ["a", "a"]), time),
    }
    with LiveFiller(imputer) as live, LiveFiller(imputer) as undisturbed:
        first = answers(live, later.iloc[:3])
        for message, (row, when) in bad.items():
            with pytest.raises(SkippedRowError, match=message):
                live.fill(row, when)
        assert_frame_equal(pd.concat([first, answers(live, later.iloc[3:])]), answers(undisturbed, later))


def test_rows_may_be_partial_or_plain_and_faults_are_flagged(imputer, truth):
    with LiveFiller(imputer, screen="replace") as live:
        for values in truth.to_numpy()[48:68]:
            assert_array_equal(live.fill(values).filled, values)
        with pytest.warns(GraftWarning, match="no node"):
            answer = live.fill({"b": truth["b"].iloc[68], "z": 7, "c": None})
        assert list(answer.filled.index) == list("bzceda")
        assert (answer.filled - truth.iloc[68]).abs().max() < 1
        assert answer.filled["z"] == 7
        assert answer.std.isna().tolist() == answer.flags.isna().tolist() == [k == 1 for k in range(6)]
        with pytest.warns(GraftWarning, match="taken for a fault"):
            answer = live.fill(truth.iloc[69].to_dict() | {"c": 900})
        assert answer.flags["c"] not in ("observed", "filled")
        assert answer.filled["c"] < 20
    with pytest.raises(GraftError, match="closed"):
        live.fill({})


def test_bad_files_are_refused_at_the_start(imputer, tmp_path):
    (tmp_path / "state").write_text("other")
    with pytest.raises(GraftError, match="did not write it"):
        LiveFiller(imputer, state=tmp_path / "state")
    with pytest.raises(GraftError, match="model"):
        LiveFiller(b"no model")
    with pytest.raises(GraftError, match='"z"'):
        LiveFiller(imputer, changes=[(pd.Timestamp("2024-05-01"), "a", "z", 0)])


def test_a_process_that_dies_is_an_error(imputer):
    with LiveFiller(imputer) as live:
        live._stream._process.kill()
        with pytest.raises(GraftError, match="ended with status") as caught:
            live.fill({"a": 1})
        assert not isinstance(caught.value, SkippedRowError)


@pytest.mark.skipif(os.name == "nt", reason="it needs a script that runs as a program")
def test_much_talk_and_wide_rows_do_not_block(imputer, graft, tmp_path, monkeypatch):
    talker = tmp_path / "talker"
    talker.write_text(
        f"#!{sys.executable}\nimport os, sys\nsys.stderr.write(('note' * 250 + '\\n') * 1000)\nsys.stderr.flush()\n"
        f"os.execv({graft!r}, sys.argv)\n"
    )
    talker.chmod(0o755)
    monkeypatch.setenv("GRAFT_BINARY", str(talker))
    with LiveFiller(imputer) as live, pytest.warns(GraftWarning, match="no node"):
        assert len(live.fill({"a": 14} | {f"{k:0100}": 1 for k in range(2000)}).filled) == 2005
