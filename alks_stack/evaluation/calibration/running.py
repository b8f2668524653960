"""One calibration, from a bag to its result folder."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from hashlib import sha256
from math import isfinite
from pathlib import Path

from alks_stack import __version__
from alks_stack.core.config import load_config
from alks_stack.core.config.vehicle import VehicleConfig
from alks_stack.core.errors import InputError
from alks_stack.evaluation.calibration.brakes import calibrate_brakes
from alks_stack.evaluation.calibration.calibration_page import page
from alks_stack.evaluation.calibration.estimates import NAMES, Estimate
from alks_stack.evaluation.calibration.signals import read_recording
from alks_stack.evaluation.calibration.steering import calibrate_steering
from alks_stack.evaluation.reports.folder import claim, open_text
from alks_stack.evaluation.reports.result_kinds import CALIBRATED_VEHICLE, REPORT, RESULT
from alks_stack.runtime.recordings.bags.bag import open_bag
from alks_stack.runtime.recordings.bags.roles import read_overrides
from alks_stack.runtime.recordings.provenance import METADATA, read_provenance

FORMAT_VERSION = 1


@dataclass(frozen=True)
class CalibrationRequest:
    """What to calibrate from. The fields are the options of `alks calibrate`."""

    bag: Path
    config_files: tuple[str | Path, ...] = ()
    roles_file: Path | None = None
    roles: tuple[str, ...] = ()  # each TOPIC=ROLE


@dataclass(frozen=True)
class CalibrationOutcome:
    """The result of a calibration."""

    vehicle_file: Path | None  # None if the drive shows no setting
    report: Path
    method: tuple[str, ...]  # which part of each chain was measured
    warnings: tuple[str, ...]
    estimates: Mapping[str, Estimate] = field(hash=False)  # by the key in the vehicle section


def calibrate_into(request: CalibrationRequest, out: Path | None) -> CalibrationOutcome:
    config, name = load_config(*request.config_files), request.bag.resolve().name
    overrides = read_overrides(request.roles_file, request.roles)
    inputs = (request.bag, request.roles_file, *request.config_files)
    with claim("calibrate", out, Path(name).stem, inputs=inputs) as claimed:
        with open_bag(request.bag) as bag:
            entries = bag.metadata.get(METADATA)
            recorded = read_provenance(entries, str(bag.path)) if entries else None
            replayed = recorded is not None and recorded.kind == "replay"
            signals, topics, notes = read_recording(bag, config, overrides, replayed=replayed)
        vehicle = config.vehicle
        if recorded and vehicle == VehicleConfig():
            vehicle = recorded.config.vehicle
        elif vehicle == VehicleConfig():
            notes.append(
                "The gain and the understeer hold for the default wheelbase of"
                f" {vehicle.wheelbase:g} m; give your own with --config."
            )
        try:
            steering = calibrate_steering(signals, vehicle)
        except InputError as error:
            raise InputError(f"{request.bag}: {error}") from None
        brakes = calibrate_brakes(signals, vehicle)
        estimates = {key: (steering.estimates | brakes.estimates)[key] for key in NAMES}
        shown = any(not estimate.omitted for estimate in estimates.values())
        text = vehicle_file(estimates, vehicle) if shown else ""
        outcome = CalibrationOutcome(
            claimed.path / CALIBRATED_VEHICLE if shown else None,
            claimed.report,
            (*steering.method, *brakes.method),
            (*notes, *steering.warnings),
            estimates,
        )
        comparisons = (*steering.comparisons, *brakes.comparisons)
        context = {"name": name, "outcome": outcome, "vehicle_file": text, "inputs": topics}
        files = {
            CALIBRATED_VEHICLE: text,
            RESULT: _summary(name, outcome, topics, text),
            REPORT: page(signals, comparisons, vehicle=asdict(vehicle), **context),
        }
        with claimed.writing() as draft:
            for file_name in filter(files.get, files):
                with open_text(draft / file_name) as file:
                    file.write(files[file_name])
    return outcome


def vehicle_file(estimates: Mapping[str, Estimate], given: VehicleConfig) -> str:
    """The measured settings, after those of the given vehicle that are not defaults."""
    measured = {key: each for key, each in estimates.items() if not each.omitted}
    defaults = asdict(VehicleConfig())
    lines = [
        "# Written by alks calibrate. Uncertainties are 95 % intervals.",
        "format_version: 1",
        "vehicle:",
        *(
            f"  {key}: {value}  # as given"
            for key, value in asdict(given).items()
            if key not in measured and (value != defaults[key] or key == "wheelbase")
        ),
        *(f"  {key}: {each.text.replace(' ±', '  # ±')}" for key, each in measured.items()),
        *(f"  # {key}: {each.omitted}." for key, each in estimates.items() if each.omitted),
    ]
    return "\n".join(lines) + "\n"


def _summary(name: str, outcome: CalibrationOutcome, topics: Mapping[str, str], text: str) -> str:
    def plain(estimate: Estimate) -> dict[str, object]:
        pairs = estimate._asdict().items()
        return {key: v if isinstance(v, str) or isfinite(v) else None for key, v in pairs}

    summary = {
        "format_version": FORMAT_VERSION,
        "version": __version__,
        "kind": "calibrate",
        "name": name,
        "vehicle_file_sha256": sha256(text.encode()).hexdigest() if text else None,
        "estimates": {key: plain(estimate) for key, estimate in outcome.estimates.items()},
        "method": outcome.method,
        "notes": outcome.warnings,
        "inputs": dict(topics),
    }
    return json.dumps(summary, indent=2, allow_nan=False) + "\n"
