"""The evidence in a table: a row per instant with the gap to a lead, or a row per road user."""

import numpy as np

from alks_stack.core.config import Config
from alks_stack.core.errors import InputError, suggestion
from alks_stack.core.types.system import Mode
from alks_stack.evaluation.audit.entity_table import entity_frames, renumber_entities
from alks_stack.evaluation.audit.evidence import ASSUMED_ENGAGED, Evidence
from alks_stack.evaluation.audit.following_table import following_frames
from alks_stack.evaluation.judge.checks.r157.driving_task.obstacles import CROSSING
from alks_stack.evaluation.judge.drive import Drive
from alks_stack.runtime.recordings.tables.table import Table
from alks_stack.runtime.recordings.tables.timeline import put_in_order

_MODES: dict[str, float] = {
    **{mode.name.lower(): mode for mode in Mode},
    **dict.fromkeys(("1", "true", "yes", "on", "auto", "engaged"), Mode.ACTIVE),
    **dict.fromkeys(("0", "false", "no", "manual", "disengaged"), Mode.OFF),
    **dict.fromkeys(("", "nan", "na", "n/a", "null", "none"), np.nan),
}


def from_table(table: Table, config: Config) -> Evidence:
    """The evidence in a table, which is changed in place. Raises InputError."""
    per_entity = "entity" in table.texts
    evidence = Evidence(
        Drive((), config),
        shows_others=per_entity or "gap" in table.numbers,
        unobservable={CROSSING: "the table does not say which road users are pedestrians"},
        inputs=table.headings,
    )
    if per_entity:
        renumber_entities(table)
    if "mode" not in table.texts:
        evidence.notes.append(ASSUMED_ENGAGED)
    _read_modes(table)
    if untimed := np.count_nonzero(np.isnan(table.numbers["time"])):
        evidence.notes.append(f"{untimed} rows have no time, and are left out.")
    if rolled := put_in_order(table):
        evidence.notes.append("The table's clock starts again, as at midnight, and is counted on.")
    if per_entity:
        evidence.frames = entity_frames(table, evidence, rolled=rolled)
    else:
        evidence.frames = following_frames(table, evidence)
    return evidence


def _read_modes(table: Table) -> None:
    """Converts the mode column from words to numbers."""
    if "mode" not in table.texts:
        return
    codes, words = table.texts.pop("mode")
    of_the_ego = table.texts["entity"].codes == 0 if "entity" in table.texts else slice(None)
    modes = np.full(len(words), np.nan, np.float16)
    for code in np.flatnonzero(np.bincount(codes[of_the_ego])).tolist():
        word = words[code]
        mode = _MODES.get(word.lower().replace(",", ".").rstrip("0").removesuffix(".") or word)
        if mode is None:
            hint = suggestion(word, ("off", "active", "transition", "mrm", "0", "1"))
            place = table.place(int(np.argmax(codes == code)))
            raise InputError(f"{place}: '{word}' is not a mode{hint}")
        modes[code] = mode
    table.numbers["mode"] = modes[codes]  # type: ignore[assignment]
