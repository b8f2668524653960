"""The files that a run leaves in its output folder."""

from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

from alks_stack.assess.judge.drive import Frame
from alks_stack.assess.judge.following import gaps
from alks_stack.assess.report.folder import staged
from alks_stack.assess.report.points import PointLayer
from alks_stack.assess.report.run_page import REPORT, Context, write_summaries
from alks_stack.assess.report.signals import signals
from alks_stack.assess.report.tables import FrameTables
from alks_stack.assess.report.timeline import Timeline
from alks_stack.assess.result import Result
from alks_stack.core import topics
from alks_stack.core.topics import Topic
from alks_stack.recordings.provenance import METADATA, Provenance
from alks_stack.recordings.writing import McapWriter


def write_outputs(result: Result, out: Path, context: Context | None = None) -> Path:
    """Writes result.json, trace.csv, ego.csv, report.html and run.mcap; gives the report's path.

    Raises InputError if the folder cannot be written, and then leaves its files as they were.
    """
    context = context or Context()
    timeline = Timeline(mapped=bool(result.drive.opendrive))
    with staged(out) as folder:
        with closing(FrameTables(folder)) as tables:
            for frame, gap in zip(_with_requests(result), gaps(result.drive), strict=True):
                shown = signals(frame, *gap)
                tables.add(frame, shown)
                timeline.add(frame, shown)
        PointLayer(result.drive.config, timeline.scenes).add(result.log)
        write_summaries(result, timeline, context, folder)
        if context.kind == "run":
            _write_log(result, folder / "run.mcap")
    return out / REPORT


def _with_requests(result: Result) -> Iterator[Frame]:
    """The judge does not see the planner's requests, but people want its reasons."""
    requests = (entry for entry in result.log if entry.topic is topics.PLANNER_REQUEST)
    upcoming = next(requests, None)
    newest: dict[Topic[Any], Any] = {}
    for frame in result.drive.frames:
        while upcoming and upcoming.time <= frame.t:
            newest[upcoming.topic], upcoming = upcoming.message, next(requests, None)
        yield frame._replace(messages={**frame.messages, **newest})


def _write_log(result: Result, path: Path) -> None:
    drive = result.drive
    provenance = Provenance(
        "run", result.name, drive.config, result.seed, drive.injections, drive.test, result.invalid
    )
    with closing(McapWriter(path, drive.config.vehicle)) as writer:
        writer.add_metadata(METADATA, provenance.entries())
        writer.add_log(result.log)
