"""The mode machine of R157 5.4, 5.5 and 6.2. In `step`, the first rule that applies wins."""

from collections.abc import Callable
from math import inf
from typing import NamedTuple

from alks_stack.core.config.supervisor import SupervisorConfig
from alks_stack.core.types.events import EventKind, Reason
from alks_stack.core.types.system import Mode
from alks_stack.core.units import TIME_TOLERANCE
from alks_stack.driving.supervisor.causes import RESTARTED, Cause, Level
from alks_stack.driving.supervisor.overrides import DriverActions


class ModeInputs(NamedTuple):
    """What the machine decides on."""

    worst: Cause | None  # the gravest condition that is not met
    driver: DriverActions
    rmf_cause: Cause | None = None  # why a stop should begin from manual driving
    emergency: bool = False
    stopped: bool = False  # an MRM has brought the vehicle to rest
    released: bool = False  # the driver overrode the gate's own stop while we hung


class ModeMachine:
    """The ALKS's state machine. It calls `record` for each change of mode."""

    def __init__(
        self, config: SupervisorConfig, record: Callable[[float, EventKind, Reason], None]
    ) -> None:
        self._config = config
        self._record = record
        self.mode = Mode.OFF  # 6.2.2
        self.since = -inf
        self.cause: Cause | None = None  # of the demand or the MRM
        self.escalated = False
        self.from_manual = False
        self.locked_out = False
        self.hazard = False
        self.hold = False

    def step(self, now: float, mode_inputs: ModeInputs) -> None:
        worst, driver = mode_inputs.worst, mode_inputs.driver
        if driver.new_cycle:  # 6.2.2 and 5.5.5
            self.locked_out = False
            if self.mode is not Mode.OFF:
                self._switch_off(now, Reason.START_CYCLE, hold=mode_inputs.stopped)
        elif self.mode is Mode.OFF:
            self._while_off(now, mode_inputs)
        elif driver.deactivation:  # 6.2.4 and 6.2.5
            self._switch_off(now, driver.deactivation, hold=False)
        elif mode_inputs.released:  # that stop counts as an MRM (5.5.5)
            self.locked_out = True
            self._switch_off(now, Reason.DRIVER_TOOK_OVER, hold=False)
        elif self.mode is Mode.MRM:  # 5.5.3 and 5.5.4
            if mode_inputs.stopped:
                self._switch_off(now, Reason.MRM_COMPLETE, hold=True)
        elif worst and worst.level >= Level.SEVERE_ALKS:  # 5.4.4.1.1
            self._start_mrm(now, worst)
        elif self.mode is Mode.TRANSITION:  # 5.4.4: it stands even if its cause has gone
            self._while_demanding(now, mode_inputs)
        elif worst and worst.level is Level.DEMAND:  # 5.4.2 and 6.2.3
            self._enter(now, Mode.TRANSITION, worst)
            self._record(now, EventKind.TRANSITION_DEMAND, worst.reason)

    def _while_off(self, now: float, mode_inputs: ModeInputs) -> None:
        worst, driver = mode_inputs.worst, mode_inputs.driver
        self.hazard &= not driver.hazard_off  # 5.5.4
        self.hold &= not driver.accelerating
        if worst is RESTARTED:
            self._start_mrm(now, RESTARTED)
        elif mode_inputs.rmf_cause:  # R79 5.1.6.3.1
            self._start_mrm(now, mode_inputs.rmf_cause)
            self.from_manual = True
        elif driver.activate and worst is None and not self.locked_out:  # 6.2.3
            self._enter(now, Mode.ACTIVE, None)
            self._record(now, EventKind.ACTIVATION, Reason.NONE)

    def _while_demanding(self, now: float, mode_inputs: ModeInputs) -> None:
        elapsed = now - self.since
        self.escalated |= elapsed >= self._config.escalation_time - TIME_TOLERANCE  # 5.4.3.2
        # 5.4.4.1, but an emergency manoeuvre is finished first (5.3.3).
        if elapsed > self._config.demand_time + TIME_TOLERANCE and not mode_inputs.emergency:
            self._start_mrm(now, self.cause)

    def _start_mrm(self, now: float, cause: Cause | None) -> None:
        self._enter(now, Mode.MRM, cause)
        self.locked_out = True  # 5.5.5
        self._record(now, EventKind.MRM_START, cause.reason if cause else Reason.NONE)

    def _switch_off(self, now: float, reason: Reason, *, hold: bool) -> None:
        after_mrm = self.mode is Mode.MRM
        self._enter(now, Mode.OFF, None)
        self.hazard, self.hold = after_mrm, hold  # 5.5.4
        self._record(now, EventKind.DEACTIVATION, reason)

    def _enter(self, now: float, mode: Mode, cause: Cause | None) -> None:
        self.mode, self.since, self.cause = mode, now, cause
        self.escalated = self.from_manual = self.hazard = self.hold = False
