"""A dry run of 10,000 jobs."""

import json
import re
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from benchmarks.timing import SLOW_REPEATS, Result, python, race
from connectobench import bundle

SUBJECTS, MODELS = 45, 216


def planning() -> Iterator[Result]:
    jobs = {}
    with tempfile.TemporaryDirectory() as folder:
        # The recordings are empty files, so opening one would fail.
        rows = [f"{n}.edf,{n},{n % 2}" for n in range(SUBJECTS)]
        for row in rows:
            Path(folder, row.split(",")[0]).touch()
        Path(folder, "sheet.csv").write_text("\n".join(["file,subject,label", *rows]))
        config = {
            "datasets": {"sheet": {"path": "sheet.csv", "protocols": ["loso"]}},
            "models": {f"svm{n}": {"use": "svm", "c": n + 1} for n in range(MODELS)},
        }
        Path(folder, "config.json").write_text(json.dumps(config))

        def dry_run(snakefile: Path, *arguments: object) -> None:
            common = "-m", "snakemake", "tables", "-n", "--quiet", "rules", "--snakefile", snakefile
            printed = python(*common, *arguments, cwd=folder)
            jobs[snakefile] = int(re.findall(r"total +([0-9]+)", printed)[0])

        bare = Path(__file__).with_name("bare.smk")
        result = race(
            "planning",
            "a bare Snakefile",
            lambda: dry_run(bundle.SNAKEFILE, "--configfile", "config.json"),
            lambda: dry_run(bare, "--config", f"subjects={SUBJECTS}", f"models={MODELS}"),
            1 / 1.5,
            "",
            SLOW_REPEATS,
        )
    assert abs(jobs[bundle.SNAKEFILE] - jobs[bare]) < 5
    yield replace(result, agreement=f"{jobs[bundle.SNAKEFILE]} jobs; the bare one {jobs[bare]}.")
