"""The profiles and vehicles that a plan really runs on, for the report to show side by side."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple

from alks_stack.core.config import Config
from alks_stack.core.config.schema import settings
from alks_stack.evaluation.conformance.plan import Job, Plan

Table = dict[str, dict[str, str]]  # for each label: each of its values, and where that holds


class ProfileOnVehicle(NamedTuple):
    """One profile on one vehicle."""

    profile: str
    vehicle: str


def setup_of(plan: Plan, job: Job) -> ProfileOnVehicle:
    return ProfileOnVehicle(
        job.profile, job.vehicle or ("own vehicle" if plan.own_vehicle else "default car")
    )


def setups(plan: Plan, jobs: Iterable[Job]) -> dict[ProfileOnVehicle, Config]:
    """The configuration of each setup, without the settings of individual cases."""
    return {setup_of(plan, job): _base(plan, job) for job in jobs}


def values(config: Config) -> dict[str, str]:
    return {each.key: str(each.value) for each in settings(config)}


def own_settings(plan: Plan, job: Job) -> dict[str, str]:
    """The settings in which a case differs from its setup."""
    if job.config == (base := _base(plan, job)):
        return {}
    usual = values(base)
    return {key: value for key, value in values(job.config).items() if value != usual[key]}


def side_by_side(items: Mapping[ProfileOnVehicle, Mapping[str, str]]) -> Table:
    """Labels each value with the setups that have it: by profile or vehicle alone, if possible."""
    setups_by_value: dict[str, dict[str, list[ProfileOnVehicle]]] = {}
    for setup, pairs in items.items():
        for label, value in pairs.items():
            setups_by_value.setdefault(label, {}).setdefault(value, []).append(setup)
    return {
        label: {value: _label_for(subset, list(items)) for value, subset in by_value.items()}
        for label, by_value in setups_by_value.items()
    }


def _base(plan: Plan, job: Job) -> Config:
    config = plan.configs[job.profile]
    return replace(config, vehicle=job.config.vehicle) if job.vehicle else config


def _label_for(subset: list[ProfileOnVehicle], all_setups: list[ProfileOnVehicle]) -> str:
    if subset == all_setups:
        return ""
    for field in ProfileOnVehicle._fields:
        names = dict.fromkeys(getattr(setup, field) for setup in subset)
        if subset == [setup for setup in all_setups if getattr(setup, field) in names]:
            return ", ".join(names)
    return ", ".join(f"{vehicle} as {profile}" for profile, vehicle in subset)
