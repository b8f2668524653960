"""The judge on a recorded drive."""

from collections.abc import Iterable
from pathlib import Path

from alks_stack.api.arguments import Auto, File, as_tuple, optional_path, result_folder
from alks_stack.api.results import Outcome, outcome_of
from alks_stack.core.config import load_config
from alks_stack.evaluation.audit import AuditRequest, audit_into
from alks_stack.evaluation.audit import audit as audit_recording


def audit(
    recording: File,
    *,
    columns: File | None = None,
    column: Iterable[str] = (),
    roles: File | None = None,
    role: Iterable[str] = (),
    profile: str | None = None,
    config: Iterable[File] = (),
    out: File | Auto | None = None,
) -> Outcome:
    """Judges a recorded drive."""
    files = as_tuple(config)
    request = AuditRequest(
        Path(recording),
        load_config(*files, profile=profile or "alks60") if profile or files else None,
        roles_file=optional_path(roles),
        roles=as_tuple(role),
        columns_file=optional_path(columns),
        columns=as_tuple(column),
    )
    if not out:
        result, context = audit_recording(request)
        return outcome_of(result, None, context)
    result, context, report = audit_into(request, result_folder(out))
    return outcome_of(result, report, context)
