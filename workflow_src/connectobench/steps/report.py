"""Build the HTML report from the result tables."""

from pathlib import Path
from typing import Any

from connectobench.report.context import Context
from connectobench.report.site import write_report
from connectobench.results import Results
from connectobench.storage import read_meta, read_tables
from connectobench.text import slug


def run(
    *,
    tables: list[Path],
    trials: list[Path],
    splits: list[Path],
    page: Path,
    study: dict[str, Any],
    **_tracked: Any,
) -> None:
    files = {
        name: [path for path in trials if path.parents[1].name == slug(name)]
        for name in study["datasets"]
    }
    notes = {name: list(facts["notes"]) for name, facts in study["datasets"].items()}
    for meta in map(read_meta, splits):
        notes[meta["dataset"]] += [f"{meta['protocol']}: {note}" for note in meta["notes"]]
    context = Context(
        results=Results(tables[0].parent),
        study=study,
        trials={name: read_tables(paths) for name, paths in files.items()},
        electrodes={name: read_meta(paths[0]) for name, paths in files.items()},
        notes=notes,
        folder=page.parent,
    )
    write_report(context)
