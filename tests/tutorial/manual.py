"""Runs the manual's commands and parameter files, and holds its excerpts to their programs.

usage: manual.py BUILD. It works in a copy of the checkout, with a home folder of its own.
"""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
FIRST = [ROOT / "README.md", ROOT / "doc" / "install.md"]  # The others need what these install.
STEPS = sorted(ROOT.glob("examples/step-*/README.md"))
OTHERS = {*ROOT.glob("*.md"), *ROOT.glob("doc/*.md"), *ROOT.glob("examples/*.md")} - set(FIRST)


def blocks(page):
    """Each fenced block's language and text, and the rest of the page."""
    text = page.read_text()
    for match in re.finditer(r"^```(\w*)\n(.*?)^```", text, re.MULTILINE | re.DOTALL):
        yield match[1], match[2], text[match.end() :]


def check_excerpts():
    for page in STEPS:
        source = (page.parent / f"{page.parent.name}.cc").read_text()
        for language, code, _ in blocks(page):
            assert language == "cpp", f"{page} has a block that nothing runs"
            assert "".join(code.split()) in "".join(source.split()), f"{page} misquotes:\n{code}"
    gallery = (ROOT / "doc" / "gallery.md").read_text()
    tests = (ROOT / "tests" / "command" / "test_examples.py").read_text()
    for case in ROOT.glob("examples/*.prm"):
        assert f"/{case.name})" in gallery, f"the gallery lacks {case}"
        assert f'"{case.stem}"' in tests, f"no test runs {case}"


def save(name, text):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text(text)
    return name


def solve(name):
    result = json.loads(subprocess.check_output(["build/steklov", name, "--json"]))
    assert not result["warnings"] and result["estimated_error"] < 1e-3, result
    assert result.get("error", 0) < 1e-10, result


def run_commands(text):
    # `./dev test` is what runs this, and the system's packages are not ours to change. The test
    # package.pip installs the Python package.
    text = re.sub(r"^(\./dev (test|python)|pip install).*", "", text, flags=re.MULTILINE)
    text = text.replace("sudo apt-get", "apt-get --simulate")
    result = subprocess.run(
        ["bash", "-eo", "pipefail", "-c", text], capture_output=True, text=True, check=False
    )
    assert result.returncode == 0 and "steklov: warning" not in result.stderr, (
        result.stdout + result.stderr
    )


def run_page(page):
    for language, text, after in blocks(page):
        print(f"{page.relative_to(ROOT)}: {text.splitlines()[0]}", flush=True)
        named = re.match(r"# (\S+)\n", text)
        if named and named[1].startswith("examples/"):  # The examples have tests of their own.
            example = Path(named[1]).read_text()
            assert example.endswith(text[named.end() :]), f"{page} misquotes {named[1]}"
            assert example.count("\n") < 40, f"{named[1]} is too long for a page"
        elif language == "python":  # tests/python runs these.
            pass
        elif language == "sh":
            run_commands(text)
        elif language == "ini":
            solve(save(named[1] if named else "case.prm", text))
        elif language == "cmake":
            save(named[1], text)
        elif language == "csv":
            save(re.search(r"`(\w+\.csv)`", after)[1], text)
        elif language == "cpp":  # manual.cmake runs these.
            if page == FIRST[0]:
                save("my_program/main.cc", text)
        else:
            raise AssertionError(f"{page} has a block that nothing runs")


def main():
    check_excerpts()
    with tempfile.TemporaryDirectory() as home:
        checkout = Path(home).resolve() / "steklov"
        unwanted = ("build", "build-*", ".git", "__pycache__")
        shutil.copytree(ROOT, checkout, ignore=shutil.ignore_patterns(*unwanted))
        os.chdir(checkout)
        launcher = f"{ROOT}/tests/package/reuse_object.sh;{sys.argv[1]};{checkout}/build/"
        os.environ.update(
            HOME=home,
            PATH=f"{home}/.local/bin:{os.environ['PATH']}",
            CMAKE_CXX_COMPILER_LAUNCHER=launcher,
            CMAKE_CUDA_COMPILER_LAUNCHER=launcher,
        )
        for page in [*FIRST, *sorted(OTHERS)]:
            run_page(page)


if __name__ == "__main__":
    main()
