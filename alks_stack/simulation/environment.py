"""The weather and the road events of a simulation, as reported to the stack."""

from alks_stack.core.types.road import RoadConditions, RoadEvent, RoadEventKind

_REPORTED_PAST = 100.0  # m for which an event is still reported once it has been reached


class Environment:
    """The weather and the road events. It starts as a clear, dry day."""

    def __init__(self) -> None:
        self._weather = RoadConditions(0.0, rain=0.0, illuminance=20_000.0)
        self._events: list[RoadEvent] = []  # with distances from where the run began
        self._odometer = 0.0

    def change(self, **weather: float | bool) -> None:
        self._weather = self._weather._replace(**weather)  # type: ignore[arg-type]

    def add(self, event: RoadEvent) -> None:
        """Fixes the event to the road, at its distance from the vehicle now."""
        self._events.append(event._replace(distance=event.distance + self._odometer))

    def clear_road(self) -> None:
        self._events = [e for e in self._events if e.kind is RoadEventKind.SPEED_LIMIT]

    def conditions(self, now: float, travelled: float) -> RoadConditions:
        """`travelled` is the distance since the last call."""
        self._odometer += travelled
        events = [
            event._replace(distance=event.distance - self._odometer)
            for event in self._events
            if event.distance > self._odometer - _REPORTED_PAST
        ]
        return self._weather._replace(stamp=now, events=tuple(events))
