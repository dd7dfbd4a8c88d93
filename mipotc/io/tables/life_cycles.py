"""The words by which a row says that a task was begun, paused or ended."""

from enum import IntEnum

from mipotc.io.tables.columns import plain
from mipotc.io.tables.table import Cell


class Transition(IntEnum):
    """In the order in which they come within one moment."""

    NOTICE = 0
    """Such as an assignment. Nobody works yet."""
    START = 1
    SUSPEND = 2
    RESUME = 3
    """It starts the task too, if nothing else did."""
    COMPLETE = 4
    ABORT = 5
    UNKNOWN = 6


_WORDS = {
    Transition.NOTICE: (
        "schedule scheduled assign assigned reassign reassigned unassigned allocate allocated offer offered claim "
        "claimed queued enqueued ready enabled create created new open opened pending planned todo notstarted "
        "accepted delegated autoskip manualskip skip skipped zugewiesen geplant offen angelegt"
    ),
    Transition.START: (
        "start started starting begin begun began commenced activated gestartet begonnen beginn anfang début debut "
        "inicio iniciado"
    ),
    Transition.SUSPEND: (
        "suspend suspended pause paused hold onhold held blocked interrupt interrupted waiting unterbrochen pausiert"
    ),
    Transition.RESUME: (
        "resume resumed continue continued restart restarted unpaused inprogress inprocess running active working "
        "processing executing doing ongoing wip fortgesetzt inarbeit inbearbeitung"
    ),
    Transition.COMPLETE: (
        "complete completed completion end ended finish finished done stop stopped close closed resolved success "
        "succeeded beendet ende abgeschlossen erledigt fertig fin terminé completado finalizado"
    ),
    Transition.ABORT: (
        "ateabort piabort abort aborted withdraw withdrawn cancel cancelled canceled terminated failed deleted "
        "abgebrochen storniert"
    ),
}
_TRANSITIONS = {word: transition for transition, words in _WORDS.items() for word in words.split()}
_PREFIXES = ("task", "activity", "step", "work", "job", "element")
_MOST_WORDS = 40
BEGINNING = (Transition.START, Transition.RESUME)


def transition_of(cell: Cell) -> Transition:
    """Also from TASK_STARTED, "2 - Started" and the like."""
    word = plain(cell).lstrip("0123456789")
    forms = (word, *(word.removeprefix(prefix) for prefix in _PREFIXES))
    return next((_TRANSITIONS[form] for form in forms if form in _TRANSITIONS), Transition.UNKNOWN)


def tells_life_cycle(cells: list[Cell]) -> bool:
    """Whether a column's cells are mostly such words, and speak of completions and of something else."""
    if len(set(cells)) > _MOST_WORDS:
        return False
    kinds = {cell: transition_of(cell) for cell in set(cells)}
    found = set(kinds.values())
    known = sum(kinds[cell] != Transition.UNKNOWN for cell in cells)
    return found - {Transition.UNKNOWN} > {Transition.COMPLETE} and 2 * known > len(cells)
