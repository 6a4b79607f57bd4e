"""What a protocol is: it names its jobs before any data is read, and splits afterwards."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, ClassVar

from pydantic import Field

from connectobench.datasets.base import Index
from connectobench.settings import Component, Seed, Share

if TYPE_CHECKING:
    import numpy as np
    import pandas as pd

Folds = Annotated[int, Field(ge=2, le=1000)]


def numbered(count: int) -> list[str]:
    return [str(number + 1) for number in range(count)]


@dataclass(frozen=True)
class Fold:
    """Masks over the rows given to `split`. `part` names the job that trains this fold.

    Validation rows are later drawn from `train`, in groups of the protocol's `unit`.
    """

    part: str
    name: str
    train: "np.ndarray"
    test: "np.ndarray"


class Protocol(Component):
    validation: Share = 0.2
    seed: Seed = 0

    description: ClassVar[str]
    unit: ClassVar[tuple[str, ...]] = ("subject",)
    # If true, each subject is split and trained alone, in a part that bears the subject's name.
    within_subject: ClassVar[bool] = False
    leaky: ClassVar[bool] = False

    @abstractmethod
    def parts(self, index: Index) -> list[str]:
        """The names of the training jobs. Refuses a dataset that cannot be split this way."""

    @abstractmethod
    def split(self, rows: "pd.DataFrame") -> Iterator[Fold]:
        """Divide rows with the columns subject, session, trial and label."""
