"""Two open datasets from PhysioNet."""

from collections.abc import Iterator
from pathlib import Path
from typing import Literal

from connectobench.datasets.base import Entry, Trial
from connectobench.datasets.download import Downloadable
from connectobench.datasets.events import EventTrials
from connectobench.datasets.recordings import open_recording

EYES = {1: "eyes_open", 2: "eyes_closed"}
SIDES, LIMBS = {"T1": "left_fist", "T2": "right_fist"}, {"T1": "fists", "T2": "feet"}
# Each task's first run, which is repeated four and eight runs later, and its annotations.
MOTOR_TASKS = {
    "moved_left_right": (3, SIDES),
    "imagined_left_right": (4, SIDES),
    "moved_fists_feet": (5, LIMBS),
    "imagined_fists_feet": (6, LIMBS),
}


class Eegmmidb(Downloadable):
    task: Literal[
        "eyes", "moved_left_right", "imagined_left_right", "moved_fists_feet", "imagined_fists_feet"
    ] = "eyes"
    mirror: str = "https://physionet.org/files/eegmmidb/1.0.0"

    credit = (
        "EEG Motor Movement/Imagery Dataset: Schalk et al. 2004, doi:10.13026/C28G6P, ODC-By 1.0"
    )

    def published(self) -> list[Entry]:
        runs = list(EYES) if self.task == "eyes" else range(MOTOR_TASKS[self.task][0], 15, 4)
        return [
            Entry(
                name, "1", str(run), EYES.get(run), str(self.path / name / f"{name}R{run:02}.edf")
            )
            for name in (f"S{number:03}" for number in range(1, 110))
            for run in runs
        ]

    def load(self, entry: Entry) -> Iterator[Trial]:
        recording = open_recording(Path(str(entry.file)))
        if self.task == "eyes":
            yield entry.as_trial(recording.read())
        else:
            yield from EventTrials().trials_at_events(recording, entry, MOTOR_TASKS[self.task][1])


class Eegmat(Downloadable):
    mirror: str = "https://physionet.org/files/eegmat/1.0.0"

    credit = "EEG During Mental Arithmetic Tasks: Zyma et al. 2019, doi:10.13026/C2JQ1P, ODC-By 1.0"

    def published(self) -> list[Entry]:
        return [
            Entry(name, "1", trial, label, str(self.path / f"{name}_{trial}.edf"))
            for name in (f"Subject{number:02}" for number in range(36))
            for trial, label in (("1", "rest"), ("2", "arithmetic"))
        ]

    def load(self, entry: Entry) -> Iterator[Trial]:
        yield entry.as_trial(open_recording(Path(str(entry.file))).read())
