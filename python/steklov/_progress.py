"""The progress bar of long work."""

import os
import sys
import time

from . import _core

WIDTH = 20


class ProgressBar:
    """A terminal's or a notebook's line is redrawn. A log gets new lines, ever more seldom."""

    def __init__(self, is_shown: bool) -> None:
        self.start = time.monotonic()
        self.due = self.start + 1 if is_shown else float("inf")
        self.length = 0

    def update(self, title: str) -> None:
        now = time.monotonic()
        if now < self.due:
            return
        if os.environ.get("STEKLOV_PROGRESS") == "0" or sys.stderr is None:
            self.due = float("inf")
            return
        stage, done = _core.latest_progress()
        bar = ("#" * round(WIDTH * done)).ljust(WIDTH, ".")
        line = f"steklov [{bar}] {now - self.start:.0f} s: {title}{stage}"
        if sys.stderr.isatty() or "ipykernel" in sys.modules:
            print("\r" + line.ljust(self.length), end="", file=sys.stderr, flush=True)
            self.length, self.due = len(line), now + 0.25
        else:
            print(line, file=sys.stderr, flush=True)
            self.due = now + min(2 * (now - self.start), 60)

    def erase(self) -> None:
        if self.length > 0:
            print("\r" + " " * self.length + "\r", end="", file=sys.stderr, flush=True)
            self.length = 0
