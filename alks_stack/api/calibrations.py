"""A vehicle file from a recorded drive."""

from collections.abc import Iterable
from pathlib import Path

from alks_stack.api.arguments import Auto, File, as_tuple, optional_path, result_folder
from alks_stack.evaluation.calibration.estimates import Estimate
from alks_stack.evaluation.calibration.running import (
    CalibrationOutcome,
    CalibrationRequest,
    calibrate_into,
)

__all__ = ["CalibrationOutcome", "Estimate", "calibrate"]


def calibrate(
    bag: File,
    *,
    out: File | Auto,
    roles: File | None = None,
    role: Iterable[str] = (),
    config: Iterable[File] = (),
) -> CalibrationOutcome:
    """Measures the steering and the brakes in a recording, and writes a vehicle file."""
    request = CalibrationRequest(Path(bag), as_tuple(config), optional_path(roles), as_tuple(role))
    return calibrate_into(request, result_folder(out))
