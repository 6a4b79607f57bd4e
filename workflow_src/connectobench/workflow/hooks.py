"""What the Snakefile does as it is loaded, and as a run starts and fails."""

import shutil
import sys
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from connectobench import tables
from connectobench.errors import InputError
from connectobench.locks import claim
from connectobench.tracking.settings import prepare_environment
from connectobench.workflow import parameters
from connectobench.workflow.imports import shared_imports
from connectobench.workflow.launch import JobError, cause_in, launch, preload, which_job
from connectobench.workflow.plan import Plan

PARTIAL = Path("results/partial")


def skip_path_rewriting(workflow: Any) -> None:
    """Snakemake offers each path from an input function to module prefixes and remote storage.

    Neither is used here, and with a file per subject and fold the offer is a tenth of planning.
    """
    for rule in workflow.rules:
        rule.input_modifier = None


def start(workflow: Any, plan: Plan) -> None:
    try:
        claim(Path.cwd().resolve())
    except InputError as error:
        sys.exit(f"error: {error}")
    shutil.rmtree(PARTIAL, ignore_errors=True)
    # Snakemake's limit of 100 jobs a second adds, for each finished job, a timer that never stops.
    # After a few hundred jobs they take a whole core, and no option turns them off.
    workflow.scheduler.job_rate_limiter = None
    prepare_environment()
    here = [job for job in workflow.dag.needrun_jobs() if workflow.is_local(job.rule)]
    preload(shared_imports(plan, [(job.rule.name, job.wildcards_dict) for job in here]))


def report_what_finished(workflow: Any, plan: Plan) -> None:
    """Build tables and a report in results/partial from the results that are current.

    A file that some unfinished job should have rewritten is from other settings, and is not used.
    """
    jobs = {
        job.rule.name: job for job in workflow.dag.jobs if job.rule.name in ("tables", "report")
    }
    failed = [
        job
        for group in workflow.scheduler.failed
        for job in (group if group.is_group() else [group])
    ]
    if not failed or "report" not in jobs or {job.rule.name for job in failed} & set(jobs):
        return
    stale = {str(path) for job in workflow.dag.needrun_jobs() for path in job.output}

    def current(job: Any) -> dict[str, list[str]]:
        return {
            name: [str(p) for p in paths if str(p) not in stale]
            for name, paths in job.input.items()
        }

    if not current(jobs["tables"])["scores"]:
        return
    files = list(map(str, tables.files(PARTIAL / "tables")))
    failures = sorted(map(_failure, failed))
    steps = {
        "tables": (current(jobs["tables"]), {"files": files}, parameters.tables(plan)),
        "report": (
            current(jobs["report"]) | {"tables": files},
            {"page": str(PARTIAL / "report" / "index.html")},
            parameters.report(plan, failures),
        ),
    }
    PARTIAL.mkdir(parents=True, exist_ok=True)
    try:
        for step, (inputs, outputs, settings) in steps.items():
            launch(
                step,
                inputs,
                outputs,
                SimpleNamespace(settings=settings),
                [PARTIAL / f"{step}.log"],
                1,
            )
    except JobError as error:
        print(f"No partial report could be built: {error}", file=sys.stderr)


def _failure(job: Any) -> str:
    # A job may have no cause of its own, if it failed with its group.
    cause = cause_in(Path(job.log[0]), "it did not finish.")
    return f"{job.rule.name} ({which_job(job.wildcards_dict)}): {cause}"
