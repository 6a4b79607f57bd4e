"""The folds of one protocol, for the whole cohort or for one subject."""

from pathlib import Path
from typing import Any

from connectobench.errors import InputError
from connectobench.preprocessing.channels import require_same_channels
from connectobench.protocols.base import Protocol
from connectobench.protocols.catalog import PROTOCOLS
from connectobench.protocols.roles import assign_roles
from connectobench.settings import parse_component
from connectobench.storage import labelled, read_meta, read_table, stack, write_table
from connectobench.text import natural
from connectobench.windows import TRIAL_KEYS


def run(
    *, trials: list[Path], splits: Path, protocol: dict[str, Any], names: dict[str, str]
) -> None:
    tables = [read_table(path) for path in trials]
    pairs = zip(tables, trials, strict=True)
    require_same_channels(
        {table["source"][0]: read_meta(path)["channels"] for table, path in pairs}
    )
    rows = stack(tables).query("kept > 0")[[*TRIAL_KEYS, "label"]].reset_index(drop=True)
    settings = parse_component(Protocol, PROTOCOLS, protocol)
    table, notes = assign_roles(settings, rows)
    if table.empty and not settings.within_subject:
        raise InputError(
            f"dataset {names['dataset']}: no fold of {names['protocol']} has two classes to learn "
            "from. Check the labels, and the windows kept in results/prepared."
        )
    classes = sorted(rows["label"].unique(), key=natural)
    write_table(labelled(table, **names), splits, classes=classes, notes=notes, **names)
