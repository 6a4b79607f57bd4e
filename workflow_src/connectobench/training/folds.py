"""The windows of each fold of a training job."""

from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from connectobench.protocols.roles import roles_of
from connectobench.windows import Windows


@dataclass(frozen=True)
class FoldWindows:
    name: str
    train: Windows
    validation: Windows
    test: Windows


def folds_of(windows: Windows, splits: pd.DataFrame, part: str) -> Iterator[FoldWindows]:
    for name, fold in splits[splits["part"] == part].groupby("fold", sort=False):
        roles = roles_of(windows.keys, fold)
        chosen = (windows.select(roles == role) for role in ("train", "validation", "test"))
        yield FoldWindows(str(name), *chosen)
