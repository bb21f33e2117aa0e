#!/usr/bin/env python3
"""Scores graft against the usual imputers on eight real networks, under six patterns of gaps.

A case's ratio is graft's RMSE on the hidden values over that of the best imputer for that case. It needs pandas and
scikit-learn, and networks/NAME/{signals.csv,graph.csv,SOURCE.md} in $GRAFT_DATA or ../shared. The data come from:

  bay_bikes           Bay Area Bike Share, 2014, by way of R's bikeshare14
  beijing_pm25        Microsoft Research's Urban Air (Yi, Zheng, Zhang and Li, 2016)
  birmingham_parking  UCI's Parking Birmingham, prepared by Xinyu Chen
  danube_discharge    the Bavarian Environmental Agency, by way of R's graphicalExtremes
  electricity_load    UCI's ElectricityLoadDiagrams20112014, by way of transdim
  hangzhou_metro      Xinyu Chen, doi:10.5281/zenodo.3145403
  melpitz_irradiance  the HOPE-Melpitz campaign, prepared by Joe Ranalli
  noaa_rain           NOAA, packaged by Wikle, Zammit-Mangion and Cressie
"""

import argparse
import json
import re
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path
from statistics import geometric_mean

import numpy as np
import pandas as pd

import usual_imputers
from network_cases import PATTERNS, Case, cases
from public_data import public


@dataclass(frozen=True)
class Score:
    case: str
    rival: str
    ratio: float
    stated_over_real: float  # the expected error that graft printed, over its RMSE
    covered: float  # the share of hidden values inside the 90% intervals


def score(graft: str, case: Case, rivals: dict[str, float]) -> Score:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        command = [graft, "recover", f"--out={folder / 'out.csv'}", f"--std-out={folder / 'std.csv'}"]
        command += case.write(folder)
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        if done.returncode:
            raise SystemExit(f"{case.name}: {done.stderr}")
        estimate, std = (pd.read_csv(folder / name)[case.truth.columns].to_numpy() for name in ("out.csv", "std.csv"))
    rmse, best = case.rmse(estimate), min(rivals, key=rivals.__getitem__)
    stated = re.search(r"expected error:\s*([0-9.]+(e[-+]?\d+)?)", done.stderr)
    covered = (abs(estimate - case.truth.to_numpy()) <= 1.645 * std)[case.hidden].mean()
    return Score(case.name, best, rmse / rivals[best], float(stated[1]) / rmse if stated else np.nan, covered)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("graft", help="the graft command to score")
    parser.add_argument("filters", nargs="*", help="score only the cases whose names have one of these words")
    parser.add_argument("--rescore", action="store_true", help="run the imputers, though networks/peers.json has them")
    options = parser.parse_args()
    stored = public("networks") / "peers.json"
    known: dict[str, dict[str, float]] = (
        {} if options.rescore or not stored.exists() else json.loads(stored.read_text())
    )
    found = []
    print(f"{'case':32}{'best imputer':14}ratio  stated/real  covered")
    for case in cases(options.filters):
        found.append(s := score(options.graft, case, known.get(case.name) or usual_imputers.scores(case)))
        print(f"{s.case:32}{s.rival:14}{s.ratio:5.3f}{s.stated_over_real:13.2f}{s.covered:9.1%}", flush=True)
    if not found:
        parser.error("no case has such a name")
    for pattern in PATTERNS:
        if ratios := [s.ratio for s in found if s.case.endswith(pattern)]:
            print(f"{pattern}: {geometric_mean(ratios):.3f}")
    worst = max(found, key=lambda s: s.ratio)
    print(f"{len(found)} cases: geometric mean {geometric_mean(s.ratio for s in found):.3f}")
    print(f"lost: {sum(s.ratio > 1 for s in found)}; worst: {worst.ratio:.2f} ({worst.case})")
    print(f"expected error within 1.5 times the real one: {sum(1 / 1.5 <= s.stated_over_real <= 1.5 for s in found)}")
    print(f"90% intervals that hold 80 to 97%: {sum(0.8 <= s.covered <= 0.97 for s in found)}")


if __name__ == "__main__":
    main()
