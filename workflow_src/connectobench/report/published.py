"""Accuracies as the five papers print them, in percent, for the datasets that have a reader."""

from typing import NamedTuple


class Published(NamedTuple):
    reader: str
    model: str
    protocol: str
    accuracy: float
    sd: float | None
    source: str


LOSO, NINE, SIXTEEN = (
    "leave one subject out",
    "first 9 trials train, last 6 test",
    "first 16 trials train, last 8 test",
)
MFMR, AEG, MSFR = "Wang et al. 2025", "Yang, Chen, Chen and Zhang", "Pan et al. 2023"
PUBLISHED = (
    Published("seed", "MFMR-FN", LOSO, 94.22, 3.54, f"{MFMR}, Table 3"),
    Published(
        "seed", "Laplacian SPDNet, PLV + PCC + COH", NINE, 91.05, 5.54, "Wu et al. 2024, Table 3"
    ),
    Published("seed", "Laplacian SPDNet, all four", NINE, 90.16, 5.24, "Wu et al. 2024, Table 3"),
    Published("seed", "AEG", f"{NINE}; two sessions", 97.91, 3.85, f"{AEG}, Table I"),
    Published("seed", "AEG", f"{LOSO}; one session", 90.53, 5.11, f"{AEG}, Table II"),
    Published("seed", "MSFR-GCN", f"{NINE}; two sessions", 96.63, 4.60, f"{MSFR}, Table II"),
    Published("seed", "MSFR-GCN", f"{LOSO}; one session", 86.78, 5.40, f"{MSFR}, Table II"),
    Published("seed_iv", "AEG", SIXTEEN, 91.11, 11.21, f"{AEG}, Table III"),
    Published("seed_iv", "AEG", LOSO, 72.16, 8.04, f"{AEG}, Table III"),
    Published("seed_iv", "MSFR-GCN", SIXTEEN, 89.02, 11.31, f"{MSFR}, Table II"),
    Published("seed_iv", "MSFR-GCN", LOSO, 73.43, 7.32, f"{MSFR}, Table II"),
    Published("dreamer", "AEG, valence", "leave one trial out", 98.49, 5.56, f"{AEG}, Table IV"),
    Published("dreamer", "AEG, arousal", "leave one trial out", 97.26, 11.51, f"{AEG}, Table IV"),
    Published("dreamer", "AEG, dominance", "leave one trial out", 97.25, 11.36, f"{AEG}, Table IV"),
    Published("modma", "MFMR-FN", LOSO, 93.96, 4.64, f"{MFMR}, Table 6"),
    Published(
        "isfahan_mci",
        "CBNC",
        "five folds, not said to be by subject",
        91.59,
        None,
        "Fan and Ban 2025, Table 2",
    ),
)
