"""The front page: all datasets and models side by side."""

from collections.abc import Iterator

from connectobench.report.context import Context, Page
from connectobench.report.leaderboard import leaderboard


def pages(context: Context) -> Iterator[Page]:
    boards = [leaderboard(context, c) for c in context.comparisons() if not context.is_leaky(c)]
    yield Page("index.html", "overview", "Benchmark overview", {"boards": boards})
