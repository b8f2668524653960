"""The dssad node: stores the supervisor's events, and reports that it can (R157 8.6).

It is the one function that does I/O and reads the wall clock.
"""

from concurrent.futures import Future, ThreadPoolExecutor, wait
from math import inf

from alks_stack.core.function import Setup, fresh
from alks_stack.core.types.events import PendingEvents, StoreStatus
from alks_stack.core.types.hmi import Hmi
from alks_stack.driving.dssad.recorder import Recorder
from alks_stack.driving.dssad.records import VEHICLE

PROBE_PERIOD = 1.0  # s between looks at the disk, and between tries after a failure
SLOW_DISK = 2.0  # s for which one write may take before the store counts as failed
_STEP_WAIT = 0.02  # s for which a step waits for the disk, so that most answer at once


class Dssad:
    """Acknowledges an event only once it is on disk.

    On a vehicle the disk is left to a thread: while a recording is being flushed, one sync can
    outlast the silence after which the supervisor takes this node for dead. Elsewhere the step
    waits, which keeps the output reproducible.
    """

    def __init__(self, setup: Setup) -> None:
        self._recorder = Recorder(setup)
        self._thread = ThreadPoolExecutor(1) if setup.data_origin == VEHICLE else None
        self._job: Future[None] | None = None
        self._started = -inf  # when the last piece of work began
        self._handled: PendingEvents | None = None
        self._status = self._outcome()

    def step(
        self, now: float, *, events: PendingEvents | None, hmi: Hmi | None = None
    ) -> tuple[StoreStatus]:
        has_new_events = (
            events is not self._handled and events and events.events and self._status.healthy
        )
        if self._job is None and (has_new_events or now - self._started >= PROBE_PERIOD):
            self._start(now, events, fresh(hmi, now))
        if self._job is not None:
            self._collect(now, self._job)
        return (self._status._replace(stamp=now),)

    def clock_restarted(self, now: float) -> None:
        self._started = now - PROBE_PERIOD

    def close(self) -> None:
        if self._thread:
            self._thread.shutdown()
        self._recorder.close()

    def _start(self, now: float, events: PendingEvents | None, hmi: Hmi | None) -> None:
        self._started, self._handled = now, events
        failure_signal = hmi.failure if hmi else None
        if self._thread:
            self._job = self._thread.submit(self._recorder.work, now, events, failure_signal)
            wait([self._job], _STEP_WAIT)
        else:
            self._recorder.work(now, events, failure_signal)
            self._status = self._outcome()

    def _collect(self, now: float, job: Future[None]) -> None:
        if job.done():
            job.result()
            self._job, self._status = None, self._outcome()
        elif now - self._started > SLOW_DISK:
            problem = f"the store's disk has not answered for {SLOW_DISK:g} s."
            self._status = self._status._replace(healthy=False, problem=problem)

    def _outcome(self) -> StoreStatus:
        """The recorder's state, which `step` stamps."""
        recorder = self._recorder
        return StoreStatus(
            0.0, not recorder.problem, recorder.origin, recorder.stored, recorder.problem
        )
