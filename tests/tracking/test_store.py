import pandas as pd

from connectobench.tracking.store import open_store


def test_new_results_supersede_old_ones_and_old_ones_can_return(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    filled = []
    with open_store(None) as store:

        def log(value):
            run = store.run("d/p", "it's a model", {}, pd.DataFrame({"x": [value]}), filled.append)
            runs = store.client.search_runs([run.info.experiment_id])
            return {
                each.info.run_id: each.data.tags["superseded"] for each in runs
            }, run.info.run_id

        _, first = log(1)
        states, second = log(2)
        assert states == {first: "true", second: "false"}
        assert log(1) == ({first: "false", second: "true"}, first)
    assert len(filled) == 2
