import os
import subprocess
import sys
import textwrap

import pytest

os.environ["MPLBACKEND"] = "agg"
os.environ["STEKLOV_PROGRESS"] = "0"


def pytest_configure(config):
    config.addinivalue_line("filterwarnings", "error::steklov.SteklovWarning")


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def script():
    """Runs code in a new interpreter, perhaps on several ranks, and returns what it has printed."""

    def run(code, ranks=0, status=0):
        with open("script.py", "w") as file:
            file.write("import numpy as np\n" + textwrap.dedent(code))
        launcher = [os.environ.get("STEKLOV_MPIEXEC", "mpiexec"), "-n", str(ranks)] if ranks else []
        done = subprocess.run(
            [*launcher, sys.executable, "script.py"], capture_output=True, text=True, timeout=300
        )
        assert done.returncode == status, done.stdout + done.stderr
        return done

    return run
