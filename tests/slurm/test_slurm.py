"""A small benchmark through real SLURM daemons: `make test-slurm`."""

import os
import subprocess
import sys
import time

import pandas as pd
import pytest

from support import SCORES, run, table, write_cohort, write_config

pytestmark = pytest.mark.skipif(
    not os.environ.get("CONNECTOBENCH_TEST_SLURM"), reason="needs SLURM; run `make test-slurm`"
)


def queue(*options):
    words = [
        "squeue",
        "--noheader",
        "--Format=JobID:|,Comment:|,Partition:|,tres-per-job:|,State:|",
    ]
    lines = subprocess.check_output([*words, *options], text=True).splitlines()
    names = ["id", "comment", "partition", "gpus", "state"]
    return pd.DataFrame([line.split("|")[:5] for line in lines], columns=names)


def test_a_benchmark_on_slurm_equals_the_local_one(tmp_path):
    sheet = write_cohort(tmp_path / "data", subjects="123")
    dataset = {"use": "sheet", "path": str(sheet), "protocols": {"subject_kfold": {"folds": 2}}}
    config = {"datasets": {"d": dataset}, "models": {"svm": {}, "aeg": {"epochs": 3}}}
    config["explainers"] = {"occlusion": {"models": ["aeg"]}}
    work = tmp_path / "on slurm"
    file = write_config(work, config)
    (work / "slurm.yaml").write_text("{partition: cpu, gpu_partition: gpu, status_command: squeue}")
    words = [sys.executable, "-m", "connectobench", "run", file, "--workdir", work, "--slurm"]
    quick = [
        "--slurm-init-seconds-before-status-checks",
        "2",
        "--seconds-between-status-checks",
        "2",
    ]
    cancelled = None
    with subprocess.Popen([*words, "--", *quick]) as process:
        while process.poll() is None:
            if cancelled is None and len(running := queue("--partition=gpu", "--states=RUNNING")):
                cancelled = running.iloc[0]
                subprocess.run(["scancel", cancelled["id"]], check=True)
            time.sleep(0.5)
    assert process.returncode == 0

    jobs = queue("--states=all")
    assert jobs[jobs["comment"] == cancelled["comment"]]["state"].sort_values().tolist() == [
        "CANCELLED",
        "COMPLETED",
    ]
    jobs = jobs[jobs["state"] == "COMPLETED"]
    # Three subjects' grouped steps, four folds and two explanations; all else stays on this host.
    assert len(jobs) == 3 + 4 + 2
    neural = jobs["comment"].str.contains("aeg")
    assert neural.sum() == 4
    assert set(jobs[neural]["gpus"]) == {"gres:gpu:1"} and set(jobs[neural]["partition"]) == {"gpu"}
    assert set(jobs[~neural]["gpus"]) == {"N/A"} and set(jobs[~neural]["partition"]) == {"cpu"}
    assert table(work, "fits").query("model == 'aeg'")["note"].str.contains("given a GPU").all()

    run(tmp_path / "local", config, SCORES)
    pd.testing.assert_frame_equal(
        table(work, "predictions"), table(tmp_path / "local", "predictions")
    )
