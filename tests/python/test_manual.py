"""The examples and the manual's Python, as users would run them."""

import inspect
import re
import runpy
from pathlib import Path

import numpy as np
import pytest

import steklov

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", ROOT / "doc" / "python.md"]


def example(name):
    path = ROOT / "examples" / "python" / f"{name}.py"
    return runpy.run_path(str(path))


def test_the_inversion_recovers_the_model():
    own = example("inversion")
    assert own["found"].nit <= 15
    assert own["found"].fun < own["misfit"](own["start"].ravel())[0] / 100
    miss = own["found"].x - own["true"].ravel()
    assert np.linalg.norm(miss) < 0.3 * np.linalg.norm(own["start"] - own["true"])


def test_the_pulse_arrives_on_time():
    own = example("pulse")
    assert own["bar"] < 1e-2
    # The direct wave is the strongest near the source. Far away the head wave comes first.
    distance, time, traces = own["receivers"][:, 0] - 0.1, own["time"] - own["delay"], own["traces"]
    np.testing.assert_allclose(time[traces.argmax(axis=0)][:4], distance[:4] + 0.1, atol=0.05)
    head = distance[-1] / 2 + 1.5 * np.sqrt(0.75)
    early = abs(traces[time < head - 1, -1]).max()
    assert abs(traces[abs(time - head) < 0.5, -1]).max() > 5 * early


def test_jax_differentiates_the_misfit():
    own = example("differentiable")
    np.testing.assert_allclose(own["slopes"], own["differences"], rtol=1e-4)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_manuals_blocks(page):
    Path("examples").symlink_to(ROOT / "examples")
    names = {}
    for code in re.findall(r"^```python\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL):
        exec(code, names)
    assert "steklov" in names


def test_the_reference_and_the_docstrings_have_every_name():
    reference = (ROOT / "doc" / "python.md").read_text()
    for name in steklov.__all__:
        thing = getattr(steklov, name)
        assert thing.__doc__ and re.search(rf"`[^`\n]*\b{name}\b", reference), name
        members = [*vars(thing), *thing.__annotations__] if inspect.isclass(thing) else []
        for member in members:
            if not member.startswith("_"):
                assert re.search(rf"`[^`\n]*\b{member}\b", reference), f"{name}.{member}"
