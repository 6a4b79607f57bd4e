"""The `connectobench` command."""

import argparse
import os
import sys
from collections.abc import Sequence
from pathlib import Path

from connectobench import __version__, bundle
from connectobench.errors import InputError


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
    run.add_argument("config", nargs="?", help="a config file or a preset (default: the demo)")
    run.add_argument("--workdir", type=Path, default=Path(), help="where results/ goes")
    run.add_argument("--cores", type=_cores, default="all", help="jobs at once (default: all)")
    check = commands.add_parser("check", help="validate a config and its data; train nothing")
    check.add_argument("config", help="a config file or a preset")
    return parser


def _cores(text: str) -> int:
    if text == "all":
        return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"'{text}' is not a positive number or 'all'")
    return int(text)


def _check(options: argparse.Namespace) -> int:
    from connectobench.workflow.check import describe
    from connectobench.workflow.config import read_config
    from connectobench.workflow.plan import Plan

    for line in describe(Plan(read_config(_config_file(options.config)))):
        print(line)
    return 0


def _run(options: argparse.Namespace, extra: list[str]) -> int:
    from connectobench.workflow.config import read_config
    from connectobench.workflow.plan import Plan
    from connectobench.workflow.runner import DRY_RUN_FLAGS, REPORT, run_workflow

    plan = Plan(read_config(_config_file(options.config)))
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


def _config_file(name: str | None) -> Path:
    presets = {path.stem: path for path in sorted(bundle.PRESETS.glob("*.yaml"))}
    presets["demo"] = bundle.DEFAULT_CONFIG
    if name and Path(name).is_file():
        return Path(name)
    if (name or "demo") in presets:
        return presets[name or "demo"]
    raise InputError(f"{name}: no such config file. The presets are: {', '.join(presets)}.")
