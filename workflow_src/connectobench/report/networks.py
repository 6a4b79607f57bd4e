"""A page per dataset and network."""

from collections.abc import Iterator

from connectobench.report.context import Context, Page, address


def pages(context: Context) -> Iterator[Page]:
    for dataset in context.datasets:
        for network in context.config["networks"]:
            rows = context.results.rows("graph_metrics", dataset=dataset, network=network)
            summary = rows.groupby(["metric", "band", "label"])["value"].agg(["mean", "std"])
            values = {
                "dataset": dataset,
                "network": network,
                "classes": context.classes(dataset),
                "summary": summary.to_dict("index"),
            }
            title = f"Networks: {dataset}, {network}"
            yield Page(address("networks", dataset, network), "network", title, values)
