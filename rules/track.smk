RECEIPTS = "results/mlflow_runs/"
MODEL_RECEIPT = RECEIPTS + "models/{dataset}/{protocol}/{model}.parquet"
NETWORK_RECEIPT = RECEIPTS + "networks/{dataset}/{network}.parquet"
ALL_RECEIPTS = each(MODEL_RECEIPT, plan.entrants()) + each(NETWORK_RECEIPT, plan.analyses())

# The store is no job's output, because Snakemake deletes those before a rerun.
if plan.config.mlflow and not plan.config.mlflow.uri and not DEFAULT_STORE.exists():
    shutil.rmtree(RECEIPTS, ignore_errors=True)


def tracked_pieces(wildcards):
    names = "predictions scores curves fits tuning".split()
    names += ["fidelity", "explainer_checks"] if plan.explainers_of(wildcards.model) else []
    names += ["audit"] if plan.audit_runs(wildcards) else []
    return list(files_in(MODEL.format(**wildcards), names).values())


rule track:
    input:
        pieces=tracked_pieces,
    output:
        receipt=MODEL_RECEIPT,
    log:
        "results/logs/track/models/{dataset}/{protocol}/{model}.log",
    priority: 1
    localrule: True
    threads: 1
    resources:
        mem_mb=1500,
        runtime=30,
        mlflow_writers=1,
    params:
        settings=settings_from(parameters.track),
        code=code("track"),
    run:
        launch("track", input, output, params, log, threads)


use rule track as track_network with:
    input:
        pieces=[NETWORK + "graph_metrics.parquet", NETWORK + "graph_tests.parquet"],
    output:
        receipt=NETWORK_RECEIPT,
    log:
        "results/logs/track/networks/{dataset}/{network}.log",
