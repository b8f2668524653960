"""The events of R157 8.2.1, kept until the store has them."""

from collections import deque

from alks_stack.core.types.assist import AebsState
from alks_stack.core.types.events import Event, EventKind, PendingEvents, Reason, StoreStatus
from alks_stack.core.types.mrm import MrmPhase
from alks_stack.driving.supervisor.causes import Cause, Level
from alks_stack.driving.supervisor.inputs import Inputs

# With the store gone the ALKS cannot be activated, so only a long drive with the AEBS at work
# could fill this. Then the oldest go first, as in the store itself (R157 8.4.2).
_CAPACITY = 1000

# What is recorded when each of the states in `Outbox.watch` begins.
_ON_RISING = (
    (EventKind.INPUT_SUPPRESSED,),
    (EventKind.EMERGENCY_START,),
    (EventKind.COLLISION, EventKind.RECORDER_TRIGGER),
    (EventKind.SEVERE_ALKS_FAILURE,),
    (EventKind.SEVERE_VEHICLE_FAILURE,),
    (EventKind.RMF_LANE_CHANGE,),
    (EventKind.AEBS_INTERVENTION,),
)
_EMERGENCY = 1


class Outbox:
    """Numbers the events, and offers them again in every cycle until they are acknowledged."""

    def __init__(self, origin: int) -> None:
        self._origin = origin
        self._count = 0
        self._pending: deque[Event] = deque(maxlen=_CAPACITY)
        self._states = (False,) * len(_ON_RISING)

    def record(self, now: float, kind: EventKind, reason: Reason = Reason.NONE) -> None:
        self._count += 1
        self._pending.append(Event(self._count, now, kind, reason))

    def watch(
        self, now: float, inputs: Inputs, failures: list[Cause], engaged: bool, suppressed: bool
    ) -> None:
        """Records the events that are not changes of mode."""
        levels = [cause.level for cause in failures] if engaged else ()
        states = (
            suppressed,
            engaged and inputs.command is not None and inputs.command.emergency,
            engaged and inputs.chassis is not None and inputs.chassis.collision,
            Level.SEVERE_ALKS in levels,
            Level.SEVERE_VEHICLE in levels,
            inputs.mrm is not None and inputs.mrm.phase is MrmPhase.CHANGING_LANE,
            inputs.aebs is not None and inputs.aebs.state is AebsState.BRAKING,
        )
        if states == self._states:
            return
        if self._states[_EMERGENCY] and not states[_EMERGENCY]:
            self.record(now, EventKind.EMERGENCY_END)
        for state, before, kinds in zip(states, self._states, _ON_RISING, strict=True):
            for kind in kinds if state and not before else ():
                self.record(now, kind)
        self._states = states

    def pending(self, now: float, store: StoreStatus | None) -> PendingEvents:
        pending = self._pending
        while (
            pending and store and store.origin == self._origin and pending[0].number <= store.stored
        ):
            pending.popleft()
        return PendingEvents(now, self._origin, tuple(pending))
