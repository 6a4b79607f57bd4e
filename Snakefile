# connectobench. Everything is written under results/; docs/results.md lists the files.
import re
from pathlib import Path

from connectobench import tables
from connectobench.text import slug
from connectobench.workflow import parameters
from connectobench.workflow.entry import load_plan
from connectobench.workflow.imports import shared_imports
from connectobench.workflow.launch import launch, preload
from connectobench.workflow.parameters import code
from connectobench.workflow.plan import WHOLE_COHORT
from connectobench.workflow.resources import growing

plan = load_plan(config, workflow.configfiles)


include: "rules/common.smk"
include: "rules/prepare.smk"
include: "rules/train.smk"
include: "rules/explain.smk"
include: "rules/networks.smk"
include: "rules/report.smk"


onstart:
    # Snakemake's limit of 100 jobs a second adds, for each finished job, a timer that never stops.
    # After a few hundred jobs they take a whole core, and no option turns them off.
    workflow.scheduler.job_rate_limiter = None
    preload(shared_imports(plan.config))


rule all:
    default_target: True
    input:
        rules.report.output,
        rules.track.output,
