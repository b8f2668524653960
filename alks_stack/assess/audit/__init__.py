"""The judge on a recorded drive, anyone's: verdicts where the data allows, and no others."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from alks_stack.assess.audit.bags import from_bag
from alks_stack.assess.audit.evidence import Evidence, verdicts
from alks_stack.assess.audit.tables import from_table
from alks_stack.assess.open_loop import rebased
from alks_stack.assess.outputs import write_outputs
from alks_stack.assess.report.folder import claim
from alks_stack.assess.report.run_page import Context
from alks_stack.assess.result import Result
from alks_stack.core.config import Config, load_config
from alks_stack.core.errors import InputError
from alks_stack.recordings.bag import open_bag
from alks_stack.recordings.columns import read_mapping
from alks_stack.recordings.files import is_bag
from alks_stack.recordings.roles import read_overrides
from alks_stack.recordings.table import read_table

_CRAWL = 1.5  # m/s
_LONGEST_UPTIME = 10_000.0  # s; a clock that starts later is of no use to a reader


@dataclass(frozen=True)
class AuditRequest:
    """What to audit. The fields are the options of `alks audit`."""

    recording: Path
    config: Config | None = None  # default: the one in a run.mcap, or else alks60
    roles_file: Path | None = None
    roles: tuple[str, ...] = ()  # each TOPIC=ROLE
    columns_file: Path | None = None
    columns: tuple[str, ...] = ()  # each QUANTITY=HEADING


class Audited(NamedTuple):
    """The arguments that `write_outputs` takes besides the folder."""

    result: Result
    context: Context


def audit_into(request: AuditRequest, out: Path | None) -> tuple[Result, Context, Path]:
    """Also gives the report's path. A refusal of `out` comes before the work."""
    inputs = request.recording, request.roles_file, request.columns_file
    with claim("audit", out, request.recording.resolve().stem, inputs=inputs) as folder:
        result, context = audit(request)
        with folder.writing() as draft:
            write_outputs(result, draft, context)
    return result, context, folder.report


def audit(request: AuditRequest) -> Audited:
    """Raises InputError."""
    evidence = _evidence(request)
    drive, notes, invalid = evidence.drive, evidence.notes, evidence.invalid
    checks = verdicts(evidence) if drive.frames else ()
    if not invalid and all(check.verdict == "not assessable" for check in checks):
        why = "no clause came up" if drive.engaged else "the system never drove"
        invalid = (f"nothing could be assessed, as {why}",)
    if not (invalid or evidence.own_signals) and all(f.ego.speed < _CRAWL for f in drive.engaged):
        invalid = ("the vehicle never drove faster than a walk",)
    collision = bool(drive.collisions)
    if drive.frames and abs(origin := drive.frames[0].t) > _LONGEST_UPTIME:
        drive = replace(drive, frames=[rebased(frame, origin) for frame in drive.frames])
        checks = tuple(
            check if check.time is None else check._replace(time=round(check.time - origin, 5))
            for check in checks
        )
        notes = (*notes, f"Times count from the recording's {origin:.3f} s.")
    result = Result(
        request.recording.resolve().name, drive, checks, collision, invalid, evidence.seed
    )
    return Audited(result, Context("audit", notes, evidence.inputs))


def _evidence(request: AuditRequest) -> Evidence:
    path = request.recording
    if is_bag(path):
        if request.columns_file or request.columns:
            raise InputError(f"{path}: is a bag, which has topics and no columns; use --roles.")
        overrides = read_overrides(request.roles_file, request.roles)
        with open_bag(path) as bag:
            return from_bag(bag, overrides, request.config)
    if request.roles_file or request.roles:
        raise InputError(f"{path}: is not a bag, so it has no topics; a table takes --columns.")
    table = read_table(path, read_mapping(request.columns_file, request.columns))
    return from_table(table, request.config or load_config())
