"""Gets the supervisor's events into the store exactly once, and knows whether it can."""

from math import inf, isfinite
from pathlib import Path

from alks_stack.core.function import Setup
from alks_stack.core.types.events import Event, PendingEvents, Reason
from alks_stack.driving.dssad import disk, keys
from alks_stack.driving.dssad.clock import EntryClock
from alks_stack.driving.dssad.records import (
    VEHICLE,
    CorruptStoreError,
    Occurrence,
    Seal,
    StoreError,
)
from alks_stack.driving.dssad.software import identify
from alks_stack.driving.dssad.store import Store, errors_of

_Identity = tuple[int, int, str, str]


class Recorder:
    """All of the node's I/O. After any failure it lets go of the store, and verifies it anew."""

    def __init__(self, setup: Setup) -> None:
        self.problem = ""
        self.origin = 0  # with `stored`, the acknowledgement
        self.stored = 0
        self._setup = setup
        settings = setup.config.dssad
        self._path = _expanded(settings.path)
        self._key_path = _expanded(settings.private_key)
        self._watched: tuple[Path, ...] = ()
        if self._path:
            private = self._key_path or disk.beside(self._path, keys.PRIVATE_SUFFIX)
            self._watched = (self._path, private, disk.beside(self._path, keys.PUBLIC_SUFFIX))
        self._files: tuple[object, ...] = ()  # their state when we last wrote or verified them
        self._corrupt_files: tuple[object, ...] = ()
        self._store: Store | None = None
        self._last_seal: Seal | None = None
        self._known: dict[int, set[_Identity]] = {}
        self._clock = EntryClock(setup.data_origin == VEHICLE)
        self.work(-inf, None, None)

    def work(self, now: float, pending: PendingEvents | None, failure_signal: bool | None) -> None:
        """Checks the disk and stores what is new. Sets `problem` instead of raising."""
        if isfinite(now):
            self._clock.advance(now)
        try:
            with errors_of(self._path or "the store"):
                store = self._usable_store()
                if pending and pending.events:
                    self._record(store, pending)
                if self._path:
                    shown = store.seal.failure_signal if failure_signal is None else failure_signal
                    store.note_state(identify(self._setup.config), bool(shown))
                    if store.seal is not self._last_seal:
                        self._last_seal, self._files = store.seal, disk.file_state(*self._watched)
            self.problem = ""
        except StoreError as error:
            self.problem = str(error)
            self.close()

    def close(self) -> None:
        if self._store:
            self._store.close()
        self._store, self._known = None, {}

    def _usable_store(self) -> Store:
        if self._path is None:
            if self._setup.data_origin == VEHICLE:
                raise StoreError("dssad.path is not set, and a vehicle's events must go to disk.")
            self._store = self._store or Store.in_memory(self._setup.data_origin)
        elif self._store is None or disk.file_state(*self._watched) != self._files:
            self._store = self._reopened(self._path)
            if self._last_seal and not self._store.continues(self._last_seal):
                raise StoreError(f"{self._path}: replaced by another store or an older copy.")
        elif write_problem := disk.write_problem(self._path):
            raise StoreError(f"{self._path}: {write_problem}.")
        return self._store

    def _reopened(self, path: Path) -> Store:
        """Opens and verifies the store again.

        A full store takes a second to verify, so a corrupt one waits until it changes.
        """
        self.close()
        files = disk.file_state(*self._watched)
        if files == self._corrupt_files:
            raise CorruptStoreError(self.problem)
        try:
            return Store.open(path, self._setup.data_origin, self._key_path)
        except CorruptStoreError:
            self._corrupt_files = files
            raise

    def _record(self, store: Store, pending: PendingEvents) -> None:
        supervisor = str(pending.origin)
        if pending.origin not in self._known:
            self._known = {pending.origin: store.numbered_by(supervisor)}
            if (newest := store.newest()) and newest.supervisor == supervisor:
                self._clock.resume_after(newest)
        known = self._known[pending.origin]
        # By content and not by number alone: should two supervisors ever share an origin, the
        # later one's events are still stored.
        identities = [_identity(event) for event in pending.events]
        done = max((i + 1 for i, identity in enumerate(identities) if identity in known), default=0)
        if new := [self._occurrence(supervisor, event) for event in pending.events[done:]]:
            store.append(new, self._setup.config.dssad.capacity)
            known.update(identities)
        before = self.stored if pending.origin == self.origin else 0
        self.origin, self.stored = pending.origin, max(before, pending.events[-1].number)

    def _occurrence(self, supervisor: str, event: Event) -> Occurrence:
        number, stamp, kind, reason = _identity(event)
        software, origin = identify(self._setup.config), self._setup.data_origin
        utc = self._clock.utc(event.time)
        return Occurrence(kind, reason, utc, software, origin, supervisor, number, stamp)


def _identity(event: Event) -> _Identity:
    stamp = round(event.time * 1e6) if abs(event.time) < 1e12 else 0
    reason = "" if event.reason is Reason.NONE else event.reason.name.lower()
    return event.number, stamp, event.kind.name.lower(), reason


def _expanded(setting: str) -> Path | None:
    return Path(setting).expanduser().resolve() if setting else None
