from support import SCORES, balanced_accuracies, run

# A linear SVM on standardised DE with five folds by subject, from MNE and scikit-learn alone.
REFERENCE = {"eegmmidb": (0.79, 0.80), "mumtaz": (0.82, 0.85)}


def test_the_svm_reaches_the_reference_scores(real_data, tmp_path):
    datasets = {
        name: {"use": "sheet", "path": str(real_data / name / "samples.csv"), "window_s": 2}
        for name in REFERENCE
    }
    run(tmp_path, {"datasets": datasets, "models": {"svm": {}}}, SCORES)
    found = balanced_accuracies(tmp_path, "dataset")
    for name, (low, high) in REFERENCE.items():
        assert high - 0.06 <= found[name] <= low + 0.06
