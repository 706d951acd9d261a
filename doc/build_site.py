"""Builds the manual as a site with MkDocs, and fails on a broken link or formula.

The pages stay plain Markdown that reads well in the repository. This script adds what only a site
needs: a navigation from the index, a page for each linked file, and formulas as MathML.
"""

import html
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

from latex2mathml.converter import convert

ROOT = Path(__file__).resolve().parent.parent
BUILD = ROOT / "build"
STAGE = BUILD / "site-source"
LINK = re.compile(r"(?<=\]\()(?!\w+:)[^)#]+")
LANGUAGES = {".cc": "cpp", ".py": "python", ".prm": "ini", ".geo": "c", ".cff": "yaml", "": "text"}
FONT = Path("/usr/share/texmf/fonts/opentype/public/lm-math/latinmodern-math.otf")
FONT_LICENCE = Path("/usr/share/doc/fonts-lmodern/copyright")

Navigation = list[dict[str, Any]]


def listing(path: Path) -> str:
    return f"```{LANGUAGES[path.suffix]}\n{path.read_text()}```\n"


def write(path: Path, text: str) -> None:
    staged = STAGE / path.relative_to(ROOT)
    staged.parent.mkdir(parents=True, exist_ok=True)
    staged.write_text(text)


def place_of(target: Path) -> Path:
    """What stands for a linked file on the site."""
    if target == ROOT / "include" / "steklov":
        return ROOT / "reference" / "index.html"
    if target.suffix not in LANGUAGES or not target.is_file():
        return target
    page = target.with_name(f"{target.name}.md")
    write(page, f"# {target.name}\n\n{listing(target)}")
    return page


def stage(page: Path) -> None:
    def relink(match: re.Match[str]) -> str:
        return os.path.relpath(place_of((page.parent / match[0]).resolve()), page.parent)

    parts = re.split(r"(```.*?```)", page.read_text(), flags=re.DOTALL)
    parts[::2] = [LINK.sub(relink, part) for part in parts[::2]]
    for program in page.parent.glob("step-*.cc"):
        parts.append(f"\n## The whole program\n\n{listing(program)}")
    write(page, "".join(parts))


def navigation(index: Path) -> Navigation:
    """A group for each heading, with the page that each row of its table starts with."""
    groups: Navigation = []
    for title, text in re.findall(r"^## (.*)\n((?:(?!## ).*\n)*)", index.read_text(), re.MULTILINE):
        entries: Navigation = []
        for name, link, note in re.findall(
            r"^\| \[(.*?)\]\((.*?)\) \| (.*?) \|", text, re.MULTILINE
        ):
            page = place_of((index.parent / link).resolve())
            entry: Any = str(page.relative_to(ROOT))
            if page == ROOT / "examples" / "README.md":
                entry = [{"Reading order": entry}, *navigation(page)]
            entries.append({f"Step {name}: {note}" if name.isdigit() else name: entry})
        if entries:
            groups.append({title: entries})
    return groups


def on_page_content(content: str, **_: Any) -> str:
    """MkDocs calls this with each page's HTML, in which the formulas are still TeX."""

    def render(match: re.Match[str]) -> str:
        mathml = convert(
            html.unescape(match[2]), display="block" if match[1] == "div" else "inline"
        )
        if "\\" in mathml:
            sys.exit(f"This formula has an unknown command: {match[2]}")
        # The bars are those of absolute values, which need no space around them.
        return mathml.replace(">&#x0007C;</mo>", ' lspace="0" rspace="0">&#x0007C;</mo>')

    formula = r'<(div|span) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>'
    return re.sub(formula, render, content, flags=re.DOTALL)


def stage_style() -> None:
    """Chromium lays MathML out by a math font's tables, and most systems have no such font."""
    folder = STAGE / "style"
    folder.mkdir()
    if FONT.exists():
        shutil.copy(FONT, folder)
    else:
        print(f"{FONT} is missing, so the formulas need a math font on the reader's system.")
    if FONT_LICENCE.exists():
        shutil.copy(FONT_LICENCE, folder / "licence.txt")
    (folder / "manual.css").write_text(
        f'@font-face {{ font-family: "Manual Math"; src: url("{FONT.name}"); }}\n'
        'math { font-family: "Manual Math", math; font-size: 1.15em; }\n'
        'math[display="block"] { margin: 1em 0; }\n'
        ".md-grid { max-width: 76rem; } /* The examples' lines have up to 100 characters. */\n"
    )


def main() -> None:
    shutil.rmtree(STAGE, ignore_errors=True)
    shutil.copytree(ROOT / "doc" / "images", STAGE / "doc" / "images")
    shutil.copytree(BUILD / "reference", STAGE / "reference")
    for pattern in ("*.md", "doc/*.md", "examples/**/README.md"):
        for page in ROOT.glob(pattern):
            stage(page)
    stage_style()

    checks = ("omitted_files", "absolute_links", "unrecognized_links", "anchors")
    configuration = {
        "site_name": "Steklov",
        "docs_dir": str(STAGE),
        "site_dir": str(BUILD / "site"),
        "theme": {"name": "material", "font": False, "features": ["content.code.copy"]},
        "extra_css": ["style/manual.css"],
        "plugins": ["search", "offline"],
        "hooks": [__file__],
        "markdown_extensions": ["pymdownx.superfences", {"pymdownx.arithmatex": {"generic": True}}],
        "nav": [
            {"Steklov": "README.md"},
            {"Index": "doc/README.md"},
            *navigation(ROOT / "doc" / "README.md"),
        ],
        "not_in_nav": "*.*.md\nLICENSE.md",
        "validation": dict.fromkeys(checks, "warn"),
    }
    (BUILD / "mkdocs.yml").write_text(json.dumps(configuration))
    command = [
        sys.executable,
        "-B",
        "-m",
        "mkdocs",
        "build",
        "--strict",
        "-f",
        str(BUILD / "mkdocs.yml"),
    ]
    sys.exit(subprocess.call(command))


if __name__ == "__main__":
    main()
