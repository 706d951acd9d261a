"""Parameter files."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from . import _core, _jobs
from ._checks import Path
from ._errors import Error


def _as_text(value: Any) -> str:
    if isinstance(value, Mapping):
        return ", ".join(f"{name}={_as_text(one)}" for name, one in value.items())
    if isinstance(value, list | tuple | np.ndarray):
        return ("; " if any(np.ndim(one) for one in value) else ", ").join(map(_as_text, value))
    if isinstance(value, complex):
        return f"({value.real} + {value.imag}*I)"
    return "" if value is None else str(value)


def run(
    path: Path, settings: Mapping[str, Any] | None = None, dry_run: bool = False, comm: Any = None
) -> dict[str, Any]:
    """Solves a parameter file as the command does, and returns the command's JSON as a dict.

    `settings` overrides keys, as in {"Discretization/Nodes": 16, "Constants": "k=3"}. `comm` is the
    communicator of mpi4py whose ranks share the work.
    """
    if not isinstance(settings or {}, Mapping):
        raise TypeError('settings must be a dict, as in {"Discretization/Nodes": 16}.')
    texts = [f"{key}={_as_text(value)}" for key, value in (settings or {}).items()]
    comm = _jobs.communicator(comm)
    text, failure = _jobs.run(
        lambda: _core.run(os.fsencode(path), texts, dry_run, _jobs.number_of(comm)), comm
    )
    results: dict[str, Any] = json.loads(text)
    if failure:
        error = Error(failure)
        error.results = results
        raise error
    return results
