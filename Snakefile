# connectobench. Everything is written under results/; docs/results.md lists the files.
import re
import shutil
from pathlib import Path

from connectobench import tables
from connectobench.models.base import Neural
from connectobench.text import slug
from connectobench.tracking.settings import DEFAULT_STORE
from connectobench.workflow import hooks, parameters
from connectobench.workflow.dataset_plan import WHOLE_COHORT
from connectobench.workflow.entry import load_plan
from connectobench.workflow.launch import launch
from connectobench.workflow.parameters import code
from connectobench.workflow.resources import growing, placement

plan, site = load_plan(config, workflow.configfiles)


include: "rules/common.smk"
include: "rules/prepare.smk"
include: "rules/train.smk"
include: "rules/explain.smk"
include: "rules/networks.smk"
include: "rules/track.smk"
include: "rules/report.smk"


hooks.skip_path_rewriting(workflow)


onstart:
    hooks.start(workflow, plan)


onerror:
    hooks.report_what_finished(workflow, plan)


rule all:
    default_target: True
    input:
        rules.report.output,
