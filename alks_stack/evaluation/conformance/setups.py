"""The profiles and vehicles that a plan really runs on, for the report to show side by side."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple

from alks_stack.core.config import Config
from alks_stack.core.config.schema import settings
from alks_stack.evaluation.conformance.plan import Job, Plan

Table = dict[str, dict[str, str]]  # for each label: each of its values, and where that holds


class Setup(NamedTuple):
    """One profile on one vehicle."""

    profile: str
    vehicle: str


def setup_of(plan: Plan, job: Job) -> Setup:
    return Setup(job.profile, job.vehicle or ("own vehicle" if plan.own_vehicle else "default car"))


def setups(plan: Plan, jobs: Iterable[Job]) -> dict[Setup, Config]:
    """Without what single cases set for themselves."""
    return {setup_of(plan, job): _base(plan, job) for job in jobs}


def values(config: Config) -> dict[str, str]:
    return {each.key: str(each.value) for each in settings(config)}


def own_settings(plan: Plan, job: Job) -> dict[str, str]:
    """What a case sets for itself."""
    if job.config == (base := _base(plan, job)):
        return {}
    usual = values(base)
    return {key: value for key, value in values(job.config).items() if value != usual[key]}


def side_by_side(items: Mapping[Setup, Mapping[str, str]]) -> Table:
    """A value is attributed to profiles, or to vehicles, wherever that is enough."""
    holders: dict[str, dict[str, list[Setup]]] = {}
    for setup, pairs in items.items():
        for label, value in pairs.items():
            holders.setdefault(label, {}).setdefault(value, []).append(setup)
    return {
        label: {value: _named(some, list(items)) for value, some in by_value.items()}
        for label, by_value in holders.items()
    }


def _base(plan: Plan, job: Job) -> Config:
    config = plan.configs[job.profile]
    return replace(config, vehicle=job.config.vehicle) if job.vehicle else config


def _named(some: list[Setup], every: list[Setup]) -> str:
    if some == every:
        return ""
    for field in Setup._fields:
        names = dict.fromkeys(getattr(setup, field) for setup in some)
        if some == [setup for setup in every if getattr(setup, field) in names]:
            return ", ".join(names)
    return ", ".join(f"{vehicle} as {profile}" for profile, vehicle in some)
