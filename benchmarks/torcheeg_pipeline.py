"""The `end_to_end` case with TorchEEG's dataset, split, model and trainer. Prints the accuracy."""

import sys
import types
from pathlib import Path
from typing import Any

# TorchEEG imports this compiled package for RGNN, which is not used here.
sys.modules["torch_scatter"] = types.SimpleNamespace(scatter_add=None)

import mne
import pandas as pd
import torch
from torch.utils.data import DataLoader
from torcheeg import transforms
from torcheeg.datasets import CSVFolderDataset
from torcheeg.model_selection import LeaveOneSubjectOut
from torcheeg.models import DGCNN
from torcheeg.trainers import ClassifierTrainer

BANDS = {"delta": [1, 4], "theta": [4, 8], "alpha": [8, 14], "beta": [14, 31], "gamma": [31, 45]}
QUIET = {
    "enable_progress_bar": False,
    "enable_model_summary": False,
    "logger": False,
    "enable_checkpointing": False,
}


def read(file_path: str, **_: Any) -> mne.Epochs:
    with mne.use_log_level("error"):
        raw = mne.io.read_raw_edf(file_path, preload=True).filter(1, 45).resample(128)
        raw.set_eeg_reference().apply_function(lambda volts: volts * 1e6)
        return mne.make_fixed_length_epochs(raw, duration=2, preload=True)


def main(sheet: Path, folder: Path, epochs: int) -> None:
    torch.manual_seed(0)
    torch.set_num_threads(2)
    rows = pd.read_csv(sheet)
    index = {
        "file_path": [sheet.parent / name for name in rows["file"]],
        "subject_id": rows["subject"],
    }
    pd.DataFrame(index | {"label": rows["label"].factorize()[0]}).to_csv(folder / "index.csv")
    dataset = CSVFolderDataset(
        csv_path=str(folder / "index.csv"),
        read_fn=read,
        offline_transform=transforms.BandDifferentialEntropy(sampling_rate=128, band_dict=BANDS),
        online_transform=transforms.ToTensor(),
        label_transform=transforms.Select("label"),
        io_path=str(folder / "cache"),
        num_worker=2,
        verbose=False,
    )
    accuracies = []
    for train, test in LeaveOneSubjectOut(str(folder / "split")).split(dataset):
        trainer = ClassifierTrainer(DGCNN(5, 64, 2, 32, 2), num_classes=2)
        held_out = DataLoader(test, 64)
        trainer.fit(
            DataLoader(train, 64, shuffle=True), held_out, epochs, limit_val_batches=0, **QUIET
        )
        accuracies.append(trainer.test(held_out, **QUIET)[0]["test_accuracy"])
    print(sum(accuracies) / len(accuracies))


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]), int(sys.argv[3]))
