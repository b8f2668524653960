"""Renders the replay of one run, as a piece of the report."""

from alks_stack.evaluation.reports.events import events
from alks_stack.evaluation.reports.rendering import render
from alks_stack.evaluation.reports.signals import signals_of
from alks_stack.evaluation.reports.timeline import Timeline
from alks_stack.evaluation.runs.result import Result


def render_replay(result: Result) -> str:
    """Renders the replay of one run as HTML.

    It runs in the worker process, so that the frames need not be sent to the parent.
    """
    drive = result.drive
    timeline = Timeline(mapped=bool(drive.opendrive))
    for frame, signals in signals_of(result):
        timeline.add(frame, signals)
    return render(
        "conform_replay.html",
        timeline=timeline,
        scenes=timeline.scenes.data(drive.opendrive),
        events=events(result, timeline),
        checks=[check for check in result.checks if check.verdict in ("fail", "invalid")],
    )
