"""Saves the manual's pictures."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from matplotlib.figure import Figure

ROOT = Path(__file__).resolve().parent.parent


@contextmanager
def picture(name: str, width: float, height: float) -> Iterator[Figure]:
    """A figure of this size in inches, which replaces doc/images/<name>.png once it is whole."""
    figure = Figure(figsize=(width, height), layout="constrained")
    yield figure
    path = ROOT / "doc" / "images" / f"{name}.png"
    figure.savefig(path.with_suffix(".partial"), format="png", dpi=90, metadata={"Software": None})
    os.replace(path.with_suffix(".partial"), path)
