"""The user's own classes, in place of the shipped ones."""

import re
from dataclasses import dataclass

from alks_stack.core.config.schema import FreeForm, setting
from alks_stack.core.errors import InputError

STAGES = ("perception", "prediction", "planner", "controller")

_NAME = re.compile(r"(?!\d)\w+(\.(?!\d)\w+)*:(?!\d)\w+(@[0-9a-f]{12})?")
_NONE = FreeForm()


@dataclass(frozen=True, slots=True)
class PartsConfig:
    """Each class is named as `module:Class`. An empty name keeps the shipped part."""

    perception: str = setting("", "Your class for the world model.")
    perception_settings: FreeForm = setting(_NONE, "Keywords for its constructor.")
    prediction: str = setting("", "Your class for the planner's prediction.")
    prediction_settings: FreeForm = setting(_NONE, "Keywords for its constructor.")
    planner: str = setting("", "Your class for the planner's trajectory.")
    planner_settings: FreeForm = setting(_NONE, "Keywords for its constructor.")
    controller: str = setting("", "Your class for following the planner's trajectory.")
    controller_settings: FreeForm = setting(_NONE, "Keywords for its constructor.")
    controller_margin: float = setting(
        1.5, "How far your controller may differ from the shipped one on each axis, m/s².", 0.1, 6.0
    )
    time_limit: float = setting(
        10.0, "Wall time for one call, after which a part counts as hung, s.", 0.1, 86400.0
    )

    def __post_init__(self) -> None:
        for stage, name in self.named.items():
            if not _NAME.fullmatch(name):
                raise InputError(f"parts.{stage}: write module:Class, not '{name}'.")

    @property
    def named(self) -> dict[str, str]:
        """The name of each class that the user has given, by its stage."""
        return {stage: name for stage in STAGES if (name := getattr(self, stage))}
