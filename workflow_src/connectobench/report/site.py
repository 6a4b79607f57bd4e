"""Rendering the pages into a folder that opens from disk."""

import math
import shutil
from dataclasses import replace
from pathlib import Path
from typing import Any

import jinja2
import matplotlib

from connectobench import bundle
from connectobench.report import datasets, explainers, networks, overview, quality
from connectobench.report.context import Context, address
from connectobench.report.style import FIGURE_STYLE

SECTIONS = (overview, datasets, quality, explainers, networks)
ASSETS = ("style.css",)


def write_report(context: Context) -> None:
    """Build beside `context.folder` and then swap, so no page of an earlier report is left."""
    draft = context.folder.with_name(f".{context.folder.name}.tmp")
    shutil.rmtree(draft, ignore_errors=True)
    draft.mkdir(parents=True)
    with matplotlib.rc_context(FIGURE_STYLE):
        _render(replace(context, folder=draft))
    shutil.rmtree(context.folder, ignore_errors=True)
    draft.rename(context.folder)


def _render(context: Context) -> None:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(bundle.TEMPLATES),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["number"] = number
    environment.filters["p_value"] = p_value
    environment.tests["finite"] = is_finite
    environment.globals |= {"report": context, "address": address}
    for section in SECTIONS:
        for page in section.pages(context):
            template = environment.get_template(f"{page.template}.html")
            root = "../" * page.address.count("/")
            _write(
                context.folder / page.address, template.render(page.values, page=page, root=root)
            )
    for asset in ASSETS:
        shutil.copyfile(bundle.TEMPLATES / asset, context.folder / asset)


def _write(path: Path, text: str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")


def is_finite(value: Any) -> bool:
    return value is not None and math.isfinite(value)


def number(value: Any, digits: int = 3) -> str:
    """Empty where the value is undefined."""
    return f"{value:z,.{digits}f}".replace("-", "−") if is_finite(value) else ""


def p_value(value: Any) -> str:
    return "< 0.001" if is_finite(value) and value < 0.001 else number(value)
