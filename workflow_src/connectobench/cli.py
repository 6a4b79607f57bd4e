"""The `connectobench` command."""

import argparse
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from connectobench import __version__
from connectobench.errors import InputError

if TYPE_CHECKING:
    from connectobench.workflow.plan import Plan


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    cut = words.index("--") if "--" in words else len(words)
    options = _parser().parse_args(words[:cut])
    try:
        return _check(options) if options.command == "check" else _run(options, words[cut + 1 :])
    except InputError as error:
        for line in str(error).splitlines():
            print(f"error: {line}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("Interrupted. The same command carries on from here.", file=sys.stderr)
        return 130


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("connectobench", description="Benchmark EEG models.")
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(dest="command", required=True)
    run = commands.add_parser(
        "run",
        help="run a benchmark",
        epilog="Arguments after -- go to Snakemake; `-- -n` shows what would run, and why.",
    )
    run.add_argument(
        "config", nargs="?", default="demo", help="a config file or a preset (default: the demo)"
    )
    run.add_argument("--workdir", type=Path, default=Path(), help="where results/ goes")
    run.add_argument("--cores", type=_cores, default="all", help="jobs at once (default: all)")
    check = commands.add_parser("check", help="validate a config and its data; train nothing")
    check.add_argument("config", help="a config file or a preset")
    for command in (run, check):
        command.add_argument(
            "--data", action="append", metavar="[NAME=]PATH", help="where a preset's dataset is"
        )
        command.add_argument("--max-epochs", type=int, metavar="N", help="for a quick trial run")
    return parser


def _cores(text: str) -> int:
    if text == "all":
        return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"'{text}' is not a positive number or 'all'")
    return int(text)


def _plan(options: argparse.Namespace) -> "Plan":
    from connectobench.workflow.config import read_config
    from connectobench.workflow.plan import Plan
    from connectobench.workflow.presets import config_file

    overrides: dict[str, object] = {"max_epochs": options.max_epochs} if options.max_epochs else {}
    if options.data:
        overrides["data"] = _data_paths(options.data)
    return Plan(read_config(config_file(options.config), **overrides))


def _data_paths(words: list[str]) -> str | dict[str, str]:
    if len(words) == 1 and ("=" not in words[0] or Path(words[0]).exists()):
        return str(Path(words[0]).expanduser().resolve())
    if not all("=" in word for word in words):
        raise InputError("--data: with several datasets, write each as NAME=PATH.")
    pairs = (word.split("=", 1) for word in words)
    return {name: str(Path(path).expanduser().resolve()) for name, path in pairs}


def _check(options: argparse.Namespace) -> int:
    from connectobench.workflow.check import describe

    for line in describe(_plan(options)):
        print(line)
    return 0


def _run(options: argparse.Namespace, extra: list[str]) -> int:
    from connectobench.workflow.runner import DRY_RUN_FLAGS, REPORT, run_workflow

    plan = _plan(options)
    for dataset in plan.datasets.values():
        for note in dataset.index.notes:
            print(f"warning: {note}", file=sys.stderr)
    report = options.workdir.resolve() / REPORT
    status = run_workflow(plan.config, options.workdir, options.cores, extra)
    if status:
        print("Not all jobs finished. Finished work is kept for the next run.", file=sys.stderr)
    elif report.exists() and not DRY_RUN_FLAGS & set(extra):
        print(f"Report: {report}")
    return status
