"""Waits for the library's jobs, and answers their requests. core/jobs.h has the other side."""

import itertools
import os
import threading
import weakref
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, ClassVar, Generic, TypeVar

from . import _core
from ._errors import Error, NeedsComplexNumbers, TooLarge, in_python_terms, warn
from ._progress import ProgressBar

T = TypeVar("T")
PATIENCE = 0.05  # The seconds between two looks at the signals.
EXCEPTIONS = {"Error": Error, "TooLarge": TooLarge, "NeedsComplexNumbers": NeedsComplexNumbers}


class _State:
    """MUMPS is not safe for threads, so Python's threads take turns at the library."""

    def __init__(self) -> None:
        self.lock = threading.RLock()
        self.bar: ProgressBar | None = None
        self.title = ""  # A sweep's value.
        self.n_jobs = 0  # More than one if a callable has called the package.
        self.interrupted: list[_core.Task[Any]] = []
        self.dead: list[object] = []
        self.shared: dict[int, list[tuple[weakref.ref[Any], object]]] = {}


state = _State()


def _after_fork() -> None:
    state.lock, state.bar, state.n_jobs, state.interrupted = threading.RLock(), None, 0, []


os.register_at_fork(after_in_child=_after_fork)


class Handle(Generic[T]):
    """An object of the library's. Its destructor may call MUMPS or MPI, and so must wait until no
    job runs and until all ranks have let go of it."""

    def __init__(self, core: T, comm: Any) -> None:
        self.core = core
        if comm is not None:
            state.shared.setdefault(comm.py2f(), []).append((weakref.ref(self), core))

    def __del__(self, state: _State = state) -> None:
        state.dead.append(self.__dict__.pop("core", None))
        if state.lock.acquire(blocking=False):
            try:
                if state.n_jobs == 0 and not state.interrupted:
                    state.dead.clear()
            finally:
                state.lock.release()

    def __reduce__(self) -> Any:
        raise TypeError("Steklov's objects cannot be pickled or copied deeply. Keep their results.")


class Callback(ABC):
    """What answers requests. The library knows it by its number, while it lives."""

    known: ClassVar["weakref.WeakValueDictionary[int, Callback]"] = weakref.WeakValueDictionary()
    numbers = itertools.count(1)

    def __init__(self) -> None:
        self.number = next(self.numbers)
        self.known[self.number] = self

    @abstractmethod
    def answer(self, request: _core.Request) -> None: ...


def _tidy_up(comm: Any, bar: ProgressBar) -> None:
    while state.interrupted:
        while not state.interrupted[-1].is_done():
            state.interrupted[-1].wait(PATIENCE)
            bar.update("ending the interrupted ")
        if len(state.interrupted) == 1:
            _core.set_stopping(False, False)
            _core.take_warnings()
        state.interrupted.pop()
    state.dead.clear()
    if comm is not None:
        kept = state.shared.setdefault(comm.py2f(), [])
        used = comm.allreduce([k for k, (handle, _) in enumerate(kept) if handle() is not None])
        for k in sorted(set(range(len(kept))) - set(used), reverse=True):
            del kept[k]


def _serve(task: "_core.Task[Any]", bar: ProgressBar) -> Exception | None:
    """Returns the first exception of a callable."""
    failure = None
    while (request := task.wait(PATIENCE)) is not None or not task.is_done():
        bar.update(state.title)
        if request is None:
            continue
        try:
            if failure is None:
                Callback.known[request.callable].answer(request)
                continue
        except Exception as error:
            failure = error
        request.refuse()
    return failure


def _interrupt(task: "_core.Task[Any]", comm: Any) -> None:
    """A factorization cannot be stopped, so it is left to end by itself."""
    state.interrupted.append(task)
    _core.set_stopping(True, comm is None)  # A rank that left a loop alone would strand the others.
    _core.exit_without_jobs()
    task.wait(4 * PATIENCE)


def _shared_failure(own: Exception | None, comm: Any) -> Exception | None:
    """A callable may fail on some ranks only, but all must raise."""
    told = comm.allgather(own and (isinstance(own, NeedsComplexNumbers), repr(own)))
    failures = [(rank, *one) for rank, one in enumerate(told) if one]
    for rank, needs_complex, text in failures:
        if not needs_complex:
            is_own = own and not isinstance(own, NeedsComplexNumbers)
            return own if is_own else Error(f"A callable has failed on rank {rank}: {text}")
    return NeedsComplexNumbers(failures[0][2]) if failures else None


@contextmanager
def one_bar(comm: Any) -> Iterator[ProgressBar]:
    """Takes a turn at the library. The jobs within it share one progress bar."""
    with state.lock:
        outer = state.bar
        bar = state.bar = outer or ProgressBar(comm is None or comm.Get_rank() == 0)
        try:
            yield bar
        finally:
            state.bar = outer
            if outer is None:
                bar.erase()


def run(start: "Callable[[], _core.Task[T]]", comm: Any) -> T:
    """Starts a job, and returns its result. `comm` is None unless several ranks call it."""
    with one_bar(comm) as bar:
        if state.n_jobs == 0:
            _tidy_up(comm, bar)
        elif comm is not None and not state.title:
            raise Error("On several ranks a callable cannot call Steklov. Pass a solution itself.")
        task, n_jobs = None, state.n_jobs
        try:
            state.n_jobs += 1
            task = start()
            failure = _serve(task, bar)
        except BaseException:
            if task is not None:
                _interrupt(task, comm)
            raise
        finally:
            state.n_jobs = n_jobs
        if comm is not None:
            failure = _shared_failure(failure, comm)
        kind, message = task.failure()
        if failure is None and kind:
            failure = EXCEPTIONS[kind](in_python_terms(message))
        result = None if failure else task.result()
        messages = dict.fromkeys(_core.take_warnings())
        del task
    try:
        for message in () if isinstance(failure, NeedsComplexNumbers) else messages:
            bar.erase()
            warn(in_python_terms(message))
        if failure:
            raise failure
    finally:
        del failure  # Its traceback holds this frame, and that cycle would keep solvers alive.
    return result  # type: ignore[return-value]


def real_or_complex(attempt: Callable[[bool], T], is_complex: bool = False) -> T:
    """Tries real numbers first, as only a callable's results tell what it needs."""
    if not is_complex:
        try:
            return attempt(False)
        except NeedsComplexNumbers:
            pass
    return attempt(True)


def communicator(comm: Any) -> Any:
    """None for one rank."""
    if comm is not None and not hasattr(comm, "py2f"):
        raise TypeError(f"comm must be a communicator of mpi4py, but is {comm!r}.")
    return None if comm is None or comm.Get_size() == 1 else comm


def number_of(comm: Any) -> int | None:
    return None if comm is None else int(comm.py2f())
