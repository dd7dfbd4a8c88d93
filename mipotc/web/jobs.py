"""Long work, done beside the requests. A page shows its progress, and then its answer or its cause of failure."""

import logging
import secrets
from collections.abc import Callable
from dataclasses import dataclass, field
from threading import Lock, Semaphore, Thread
from typing import Any

from mipotc.errors import InputError, MipotcError

_AT_ONCE, _KEPT = 3, 40


@dataclass
class Job:
    id: str
    kind: str
    asked: Any
    """What its page needs in order to show the question again."""
    progress: str = "Waiting for its turn"
    done: bool = False
    answer: Any = None
    error: MipotcError | None = None
    used: str | None = None
    """What its answer became when it was accepted. It is accepted once, under the `lock`."""
    lock: Lock = field(default_factory=Lock)


def explained(error: Exception) -> MipotcError:
    """A fault of ours goes to the log, and the page says where to look."""
    if isinstance(error, MipotcError):
        return error
    logging.getLogger("mipotc").error("the page met a fault", exc_info=error)
    return MipotcError(fault_in_words(error))


def fault_in_words(error: Exception) -> str:
    return f"This failed with {type(error).__name__}. The terminal of mipotc serve has the details."


class Jobs:
    """Their threads do not keep the server from stopping: whatever they record is kept whole or not at all."""

    def __init__(self, on_change: Callable[[], None]) -> None:
        self._on_change, self._turns = on_change, Semaphore(_AT_ONCE)
        self._jobs: dict[str, Job] = {}

    def start(self, kind: str, asked: Any, work: Callable[[Callable[[str], None]], Any]) -> Job:
        """`work` is given a function to tell what it is doing."""
        job = Job(secrets.token_urlsafe(9), kind, asked)
        self._jobs[job.id] = job
        for name in list(self._jobs)[:-_KEPT]:
            self._jobs.pop(name, None)

        def say(text: str) -> None:
            job.progress = text
            self._on_change()

        def run() -> None:
            with self._turns:
                try:
                    job.answer = work(say)
                except Exception as error:
                    job.error = explained(error)
            job.done = True
            self._on_change()

        Thread(target=run, daemon=True).start()
        return job

    def find(self, kind: str, name: str) -> Job | None:
        return job if (job := self._jobs.get(name)) and job.kind == kind else None

    def finished(self, kind: str, name: str) -> Job:
        if (job := self.find(kind, name)) is None or not job.done or job.error:
            raise InputError("This answer is no longer at hand. Please ask again.")
        return job

    def running(self, kind: str) -> Job | None:
        return next((job for job in list(self._jobs.values()) if job.kind == kind and not job.done), None)
