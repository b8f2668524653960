"""The replay of one run, as a piece of the report."""

from alks_stack.evaluation.reports.events import events
from alks_stack.evaluation.reports.rendering import render
from alks_stack.evaluation.reports.road import road_shapes
from alks_stack.evaluation.reports.signals import signals_of
from alks_stack.evaluation.reports.timeline import Timeline
from alks_stack.evaluation.runs.result import Result


def replay(result: Result) -> str:
    """Rendered where the run took place, so that its frames need never leave that process."""
    drive = result.drive
    timeline = Timeline(mapped=bool(drive.opendrive))
    for frame, shown in signals_of(result):
        timeline.add(frame, shown)
    scenes = timeline.scenes.data()
    scenes["road"] = road_shapes(drive.opendrive, timeline.scenes.route)
    return render(
        "conform_replay.html",
        timeline=timeline,
        scenes=scenes,
        events=events(result, timeline),
        checks=[check for check in result.checks if check.verdict in ("fail", "invalid")],
    )
