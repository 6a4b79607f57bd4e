"""Handing a validated config to Snakemake."""

import fcntl
import json
from collections.abc import Iterator, Sequence
from contextlib import chdir, contextmanager
from pathlib import Path

from connectobench import bundle
from connectobench.errors import InputError
from connectobench.workflow.config import Config

REPORT = Path("results/report/index.html")
DRY_RUN_FLAGS = {"-n", "--dry-run", "--dryrun"}


def run_workflow(config: Config, workdir: Path, cores: int, extra: Sequence[str]) -> int:
    """Run in `workdir`, and return Snakemake's exit status."""
    from snakemake.cli import main as snakemake

    workdir = workdir.resolve()
    with _only_run_in(workdir), chdir(workdir):
        # Jobs on other hosts read this copy, so editing the original cannot affect a live run.
        frozen = workdir / ".snakemake" / "connectobench.json"
        frozen.write_text(json.dumps(config.dump(), indent=2))
        arguments = ["--snakefile", str(bundle.SNAKEFILE), "--configfile", str(frozen)]
        arguments += ["--cores", str(cores), "--scheduler-subsample", str(4 * cores)]
        if not DRY_RUN_FLAGS & set(extra):
            arguments += ["--logger", "connectobench"]
        try:
            snakemake([*arguments, "--nolock", *extra])
        except SystemExit as stop:
            if isinstance(stop.code, str):
                raise
            return stop.code or 0
    return 0


@contextmanager
def _only_run_in(workdir: Path) -> Iterator[None]:
    """Unlike Snakemake's own lock, this one ends with its process, however that ends."""
    try:
        (workdir / ".snakemake").mkdir(parents=True, exist_ok=True)
        lock = (workdir / ".snakemake" / "connectobench.lock").open("w")
    except OSError as error:
        raise InputError(f"{workdir}: {error.strerror}. Choose another --workdir.") from None
    with lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(
                f"{workdir}: another run is using this folder. Wait, or choose another --workdir."
            ) from None
        except OSError:
            pass  # Some cluster file systems offer no locks.
        yield
