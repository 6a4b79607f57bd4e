"""What the Snakefile calls first."""

import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from connectobench import bundle
from connectobench.errors import InputError, located
from connectobench.workflow.config import parse_config
from connectobench.workflow.plan import Plan
from connectobench.workflow.site import Site, read_site
from connectobench.workflow.yaml_file import read_yaml


def load_plan(values: Mapping[str, Any], files: Sequence[Any]) -> tuple[Plan, Site]:
    """Plan Snakemake's config: the last `--configfile` or the default, with `--config` on top."""
    file = Path(files[-1]) if files else bundle.DEFAULT_CONFIG
    try:
        with located(file):
            config = parse_config(values if files else read_yaml(file) | values, file.parent)
        return Plan(config), read_site(Path.cwd())
    except InputError as error:
        sys.exit(f"error: {error}")
