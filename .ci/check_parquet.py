"""check_parquet.py GRAFT FOLDER: fills tables that pyarrow wrote, and reads the results with it."""

import os
import subprocess
import sys
from collections.abc import Iterator
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

PERIODS = ("Y", "Y-JUN", "Q", "Q-MAR", "M", "2M", "W", "W-WED", "D", "h", "15min", "s")


def signals() -> pd.DataFrame:
    """Hourly quarters, which every type holds exactly, across a change of the clocks."""
    rng = np.random.default_rng(1)
    values = np.round(4 * (rng.normal(size=(300, 1)).cumsum(0) + rng.normal(size=(300, 4)))) / 4
    values[rng.random(values.shape) < 0.2] = np.nan
    values[7] = np.nan
    times = pd.date_range("2023-10-25", periods=300, freq="h", tz="Europe/Paris", name="when")
    return pd.DataFrame(values, index=pd.DatetimeIndex(list(times), name="when"), columns=["z", "007", "Zürich", "=a"])


def recover(source: str, out: str, *flags: str) -> None:
    subprocess.run(
        [sys.argv[1], "recover", source, "--method", "tikhonov", "--quiet", "--out", out, *flags], check=True
    )


def instants(table: pa.Table) -> list[int]:
    """Python's own times do not compare well in an hour that comes twice."""
    return list(table["when"].cast(pa.timestamp("ns", "UTC")).cast(pa.int64()).to_pylist())


def forms(frame: pd.DataFrame) -> Iterator[str]:
    """Writes in.parquet in each way in turn, and names the way."""
    table = pa.Table.from_pandas(frame)
    for codec in ("none", "snappy", "gzip", "brotli", "zstd", "lz4"):
        for version in ("1.0", "2.0"):
            pq.write_table(table, "in.parquet", compression=codec, data_page_version=version, row_group_size=128)
            yield f"{codec}, pages of version {version}"
    pq.write_table(table, "in.parquet", data_page_size=64, write_batch_size=16, write_page_checksum=True)
    yield "small pages"
    encodings = dict.fromkeys(frame.columns, "BYTE_STREAM_SPLIT") | {"when": "DELTA_BINARY_PACKED"}
    pq.write_table(table, "in.parquet", use_dictionary=False, column_encoding=encodings)
    yield "other encodings"
    pq.write_table(table, "in.parquet", use_deprecated_int96_timestamps=True)
    yield "INT96"
    for kind in ("float16", "float32", "Float64"):
        frame.astype(pd.api.types.pandas_dtype(kind)).to_parquet("in.parquet")
        yield kind
    frame.map(lambda v: None if np.isnan(v) else Decimal(v)).to_parquet("in.parquet")
    yield "decimals"
    long = frame.reset_index().melt("when", var_name="node")
    long.astype({"node": "category"}).to_parquet("in.parquet")
    yield "long, with categories"
    long.set_index(["node", "when"]).to_parquet("in.parquet")
    yield "long, with an index of two levels"


def check_forms(frame: pd.DataFrame) -> None:
    frame.to_csv("in.csv")
    recover("in.csv", "out.csv")
    want = pd.read_csv("out.csv", index_col=0, float_precision="round_trip").to_numpy()
    assert np.isfinite(want).all()
    for name in forms(frame):
        recover("in.parquet", "out.parquet")
        got = pq.read_table("out.parquet")
        assert got.column_names == ["when", *frame.columns], name
        assert got["when"].type.tz == "Europe/Paris", name
        assert instants(got) == instants(pa.Table.from_pandas(frame)), name
        assert (np.column_stack([got[node] for node in frame.columns]) == want).all(), name


def check_indexes(frame: pd.DataFrame) -> None:
    """With --max-gap 0 nothing is filled, so a table must come back as it went in."""
    rows, naive = len(frame), pd.date_range("2024-01-01", periods=len(frame), freq="1500ns")
    for index in (
        frame.index,
        frame.index.rename(None),
        pd.DatetimeIndex(frame.index).tz_convert("+05:30"),
        naive,
        pd.Index(pd.date_range("2024-01-01", periods=rows).date, name="day"),
        pd.RangeIndex(rows),
        pd.RangeIndex(10, 10 + 5 * rows, 5, name="k"),
        pd.Index(np.arange(rows) / 10, name="seconds"),
        pd.Index([f"{k:04}" for k in range(rows)]),
        *(pd.period_range("1960-03-01", periods=rows, freq=f, name="p") for f in PERIODS),
        pd.timedelta_range("-2 days", periods=rows, freq="90min"),
        pd.timedelta_range("0s", periods=rows, freq="1500ms", unit="ms", name="since"),
        pd.Index(pd.date_range("2024-01-01", periods=rows, freq="1min").time, name="clock"),
    ):
        given = frame.set_axis(index)
        given.to_parquet("in.parquet")
        recover("in.parquet", "out.parquet", "--max-gap", "0")
        pd.testing.assert_frame_equal(pd.read_parquet("out.parquet"), given, check_exact=True, check_freq=False)
        if isinstance(index, pd.PeriodIndex):
            recover("in.parquet", "out.csv", "--max-gap", "0")
            assert list(pd.read_csv("out.csv", dtype=str)["p"]) == [str(p) for p in index], index


def check_column_names(frame: pd.DataFrame) -> None:
    """Names that are not text come back as they were, with an index or without."""
    pairs = pd.MultiIndex.from_product([["s1", "s2"], [1, 2]], names=["node", "channel"])
    for columns in (pairs, pd.Index([101, 102, 103, 104], name="bus")):
        for given in (frame.set_axis(columns, axis=1), frame.set_axis(columns, axis=1).reset_index(drop=True)):
            given.to_parquet("in.parquet")
            recover("in.parquet", "out.parquet", "--max-gap", "0")
            pd.testing.assert_frame_equal(pd.read_parquet("out.parquet"), given, check_exact=True, check_freq=False)


def check_graph(frame: pd.DataFrame) -> None:
    edges = pd.DataFrame({"source": frame.columns[:-1], "target": frame.columns[1:], "weight": [1.125, 2, 0.5]})
    edges.to_csv("graph.csv", index=False)
    edges.to_parquet("graph.parquet")
    recover("in.csv", "a.parquet", "--graph", "graph.csv")
    recover("in.csv", "b.parquet", "--graph", "graph.parquet")
    assert pq.read_table("a.parquet").equals(pq.read_table("b.parquet"))
    assert instants(pq.read_table("a.parquet")) == instants(pa.Table.from_pandas(frame))


if __name__ == "__main__":
    os.chdir(sys.argv[2])
    for check in (check_forms, check_indexes, check_column_names, check_graph):
        check(signals())
    print("Parquet agrees with pyarrow", pa.__version__)
