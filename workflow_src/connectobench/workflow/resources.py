"""Memory and time for a job: from the size of its inputs, and more on each retry."""

from collections.abc import Callable
from typing import Any


def growing(base: int, per_input_mb: float = 0, most: int = 64_000) -> Callable[..., int]:
    def amount(wildcards: Any, input: Any, attempt: int) -> int:
        size_mb = input.size_mb if per_input_mb else 0
        return attempt * min(most, round(base + per_input_mb * size_mb))

    return amount
