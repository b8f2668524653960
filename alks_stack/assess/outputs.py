"""The files that a run leaves in its output folder."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from alks_stack.assess.catalogue import Case
from alks_stack.assess.report.folder import claim
from alks_stack.assess.report.kinds import LOG
from alks_stack.assess.report.points import PointLayer
from alks_stack.assess.report.run_page import REPORT, Context, write_summaries
from alks_stack.assess.report.signals import signals_of
from alks_stack.assess.report.tables import FrameTables
from alks_stack.assess.report.timeline import Timeline
from alks_stack.assess.result import Result
from alks_stack.assess.run import RunRequest, run
from alks_stack.core.function import Setup
from alks_stack.dssad.evidence import copy_store
from alks_stack.graph.host import Host
from alks_stack.graph.lockstep import LockstepHost
from alks_stack.recordings.provenance import METADATA, Provenance
from alks_stack.recordings.writing import McapWriter


def run_into(
    request: RunRequest,
    out: Path | None,
    host_factory: Callable[[Setup], Host] = LockstepHost,
    progress: Callable[[float], None] | None = None,
) -> tuple[Result, Path]:
    """Runs, and gives the result with its report's path. A refusal of `out` comes first.

    With `request.store`, the nodes were started by someone else, and write the event store there.
    """
    scenario = request.scenario
    subject = scenario.name if isinstance(scenario, Case) else Path(scenario).name
    with claim("run", out, subject.removesuffix(".xosc"), inputs=inputs_of(request)) as folder:
        result = run(replace(request, store=folder.store), host_factory, progress)
        with folder.writing() as draft:
            write_outputs(result, draft)
            if request.store:
                copy_store(request.store, draft)
    return result, folder.report


def inputs_of(request: RunRequest) -> list[str | Path]:
    """All that may name a file."""
    scenario = () if isinstance(request.scenario, Case) else (request.scenario,)
    return [*scenario, *request.config_files, *request.parameters.values()]


def write_outputs(result: Result, folder: Path, context: Context | None = None) -> Path:
    """Writes result.json, trace.csv, ego.csv, report.html and run.mcap to a draft folder."""
    context = context or Context()
    timeline = Timeline(mapped=bool(result.drive.opendrive))
    with closing(FrameTables(folder)) as tables:
        for frame, shown in signals_of(result):
            tables.add(frame, shown)
            timeline.add(frame, shown)
    PointLayer(result.drive.config, timeline.scenes).add(result.log)
    write_summaries(result, timeline, context, folder)
    if context.kind == "run":
        _write_log(result, folder / LOG)
    return folder / REPORT


def _write_log(result: Result, path: Path) -> None:
    drive = result.drive
    provenance = Provenance(
        "run", result.name, drive.config, result.seed, drive.injections, drive.test, result.invalid
    )
    with closing(McapWriter(path, drive.config.vehicle)) as writer:
        writer.add_metadata(METADATA, provenance.entries())
        writer.add_log(result.log)
