"""The life cycle that all elements of a storyboard share."""

from typing import Protocol

STANDBY, RUNNING, COMPLETE = STATES = ("standbyState", "runningState", "completeState")
START, END, STOP, SKIP = TRANSITIONS = (
    "startTransition",
    "endTransition",
    "stopTransition",
    "skipTransition",
)


class Clock(Protocol):
    """Gives the scenario's time."""

    now: float


class StoryboardElement:
    """A story, act, manoeuvre group, manoeuvre, event or action. It ends when its children have."""

    def __init__(
        self, clock: Clock, kind: str, name: str, parent: "StoryboardElement | None"
    ) -> None:
        self.kind, self.name, self.parent = kind, name, parent
        self.path: str = f"{parent.path if parent else ''}::{name}"
        self.children: list[StoryboardElement] = []
        self.state = STANDBY
        self.transitions: dict[str, tuple[int, float]] = {}  # how often, and when last
        self.max_runs = 1
        self._runs = 0
        self._clock = clock
        if parent:
            parent.children.append(self)

    def ancestry(self) -> "list[StoryboardElement]":
        """The element itself, then its ancestors."""
        return [self, *self.parent.ancestry()] if self.parent else [self]

    def _record_transition(self, transition: str, state: str) -> None:
        count, _time = self.transitions.get(transition, (0, 0.0))
        self.transitions[transition] = count + 1, self._clock.now
        self.state = state

    def reset(self) -> None:
        self.state, self._runs = STANDBY, 0

    def start(self) -> None:
        self._runs += 1
        self._record_transition(START, RUNNING)
        for child in self.children:
            child.reset()

    def stop(self) -> None:
        if self.state != COMPLETE:
            for child in self.children:
                child.stop()
            self._record_transition(STOP, COMPLETE)

    def end(self) -> None:
        self._record_transition(END, COMPLETE if self._runs >= self.max_runs else STANDBY)

    def is_due(self) -> bool:
        return True

    def end_if_finished(self) -> None:
        """Ends whatever has finished."""
        over = True
        for child in self.children:
            if child.state == RUNNING:
                child.end_if_finished()
            over = over and child.state == COMPLETE
        if over:
            self.end()

    def advance(self) -> bool:
        """Starts whatever is due, and tells whether anything started or stopped."""
        changed = self.state == STANDBY and self.is_due()
        if changed:
            self.start()
        if self.state == RUNNING:
            for child in self.children:
                if child.state != COMPLETE:
                    changed |= child.advance()
        return changed
