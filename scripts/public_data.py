"""Finds the public data, which are not in the repository. docs/accuracy.md credits each set."""

import os
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


def public(name: str) -> Path:
    """Returns a file or folder in $GRAFT_DATA, or else in the folder "shared" beside the checkout."""
    path = Path(os.environ.get("GRAFT_DATA") or Path(__file__).resolve().parents[2] / "shared") / name
    if not path.exists():
        raise SystemExit(f"{path} is absent; set GRAFT_DATA to the folder of the public data (see docs/accuracy.md)")
    return path
