"""The slow imports that many jobs share, for the fork server to do once."""

from connectobench.models.base import Neural
from connectobench.workflow.config import Config

# MNE loads its parts lazily, so the inner modules have to be named.
ALWAYS = ("threadpoolctl", "mne.io._read_raw", "mne.io.edf.edf", "mne.channels.montage")
SIMULATION = ("mne.forward._make_forward", "mne.bem", "mne.source_space._source_space")


def shared_imports(config: Config) -> list[str]:
    steps = ["prepare", "quality", "features", "split", "train", "score"]
    steps += ["explain", "fidelity"] if config.explainers else []
    steps += ["network", "learned_network", "compare_networks"] if config.networks else []
    modules = [*ALWAYS, *(f"connectobench.steps.{step}" for step in steps)]
    for dataset in config.datasets.values():
        modules += [*dataset.reader.modules, *(SIMULATION if dataset.reader.simulated else ())]
    for model in config.models.values():
        trainer = "trainer" if isinstance(model, Neural) else "classical"
        modules += [f"connectobench.training.{trainer}", *model.modules]
    modules += ["connectobench.features.connectivity"]
    # A user's module may start threads or CUDA when imported, and neither survives a fork.
    own = ("connectobench", "mne", "threadpoolctl")
    return [name for name in dict.fromkeys(modules) if name.partition(".")[0] in own]
