"""The built-in networks."""

NETWORKS = {
    **dict.fromkeys(
        ("plv", "pcc", "coh", "mi", "wpli"), "connectobench.networks.settings:Measured"
    ),
    "learned": "connectobench.networks.settings:Learned",
}
