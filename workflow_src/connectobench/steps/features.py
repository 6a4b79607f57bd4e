"""One feature of one subject."""

from pathlib import Path
from typing import Any

from connectobench.features.extract import extract
from connectobench.storage import read_meta
from connectobench.windows import read_blocks, write_windows


def run(*, windows: Path, features: Path, feature: str, bands: dict[str, Any]) -> None:
    meta = read_meta(windows)
    blocks = (
        (keys, extract(feature, values, meta["rate_hz"], bands))
        for keys, values in read_blocks(windows)
    )
    write_windows(blocks, features, meta | {"feature": feature, "bands": bands})
