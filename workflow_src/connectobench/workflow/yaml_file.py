"""Reading a config file without YAML's surprises."""

import re
from pathlib import Path
from typing import Any, ClassVar

import yaml

from connectobench.errors import InputError
from connectobench.text import read_text

TAG = "tag:yaml.org,2002:"
MAX_VALUES = 1_000_000


class _Loader(yaml.SafeLoader):
    """007 and dates stay text, 1e-3 is a number, and a key may not appear twice."""

    yaml_implicit_resolvers: ClassVar[dict[Any, Any]] = {  # type: ignore[misc]
        first: [pair for pair in pairs if pair[0][len(TAG) :] not in ("int", "float", "timestamp")]
        for first, pairs in yaml.SafeLoader.yaml_implicit_resolvers.items()
    }

    def construct_mapping(self, node: Any, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode) and key.tag != f"{TAG}merge":
                if key.value in seen:
                    problem = f"the key '{key.value}' appears twice"
                    raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
                seen.add(key.value)
                key.tag = f"{TAG}str"
        return super().construct_mapping(node, deep)


_Loader.add_implicit_resolver(
    f"{TAG}int", re.compile(r"[-+]?(0|[1-9][0-9]*)$"), list("-+0123456789")
)
_Loader.add_implicit_resolver(
    f"{TAG}float",
    re.compile(r"[-+]?(([0-9]+\.[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?|[0-9]+[eE][-+]?[0-9]+)$"),
    list("-+.0123456789"),
)


def read_yaml(path: Path) -> Any:
    text, _ = read_text(path)
    # Word processors and web pages leave no-break spaces, and editors leave tabs.
    text = text.replace("\u00a0", " ").expandtabs(2)
    try:
        values = yaml.load(text, _Loader)
    except (yaml.YAMLError, RecursionError) as error:
        mark, problem = getattr(error, "problem_mark", None), getattr(error, "problem", None)
        line = f", line {mark.line + 1}" if mark else ""
        hint = "Check the indentation, and put paths with backslashes in single quotes."
        if problem and problem.endswith("twice"):
            hint = "Remove or rename one."
        raise InputError(f"{path}{line}: {problem or 'not valid YAML'}. {hint}") from None
    _require_small(values, path)
    return values


def _require_small(values: Any, path: Path) -> None:
    """Aliases can make a short file expand without end."""
    pending = [values]
    for _ in range(MAX_VALUES):
        if not pending:
            return
        value = pending.pop()
        if isinstance(value, dict | list):
            pending += value.values() if isinstance(value, dict) else value
    raise InputError(f"{path}: expands to over {MAX_VALUES:,} values. Use fewer YAML aliases.")
