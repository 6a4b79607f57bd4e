TABLES = list(map(str, tables.files(Path("results/tables"))))
MODEL_TABLES = "predictions scores fusion curves fits model_weights".split()
EXPLAINER_TABLES = "fidelity channel_importance explainer_checks".split()
ALL_SPLITS = [
    SPLITS.format(**comparison, scope=scope)
    for comparison in plan.comparisons()
    for scope in plan.protocol(comparison).scopes
]

# The store is not an output, because Snakemake deletes those before a rerun.
STORE = "results/mlflow.db"
RECEIPT = "results/mlflow_runs.parquet"
if not Path(STORE).exists():
    Path(RECEIPT).unlink(missing_ok=True)


def pieces(folder, names, combinations):
    return {name: each(folder + f"{name}.parquet", combinations) for name in names}


rule tables:
    input:
        **pieces(MODEL, MODEL_TABLES, list(plan.entrants())),
        **pieces(MODEL, EXPLAINER_TABLES, list(plan.entrants(explained=True))),
        **pieces(NETWORK, NETWORK_TABLES, list(plan.analyses())),
        trials=expand(COHORT, dataset=plan.datasets),
        splits=ALL_SPLITS,
    output:
        files=TABLES,
    log:
        "results/logs/tables.log",
    threads: 1
    resources:
        mem_mb=growing(1500, per_input_mb=20),
        runtime=growing(15),
    params:
        settings=lambda w: parameters.tables(plan),
        code=code("tables"),
    run:
        launch("tables", input, output, params, log, threads)


rule track:
    input:
        tables=TABLES,
    output:
        receipt=RECEIPT,
    log:
        "results/logs/track.log",
    threads: 1
    resources:
        mem_mb=growing(1500, per_input_mb=20),
        runtime=growing(60),
    params:
        settings=lambda w: parameters.track(plan, STORE),
        code=code("track"),
    run:
        launch("track", input, output, params, log, threads)


rule report:
    input:
        tables=TABLES,
        cohorts=expand(COHORT, dataset=plan.datasets),
        spectra=expand(SPECTRA, dataset=plan.datasets),
        splits=ALL_SPLITS,
    output:
        page="results/report/index.html",
    log:
        "results/logs/report.log",
    threads: 1
    resources:
        mem_mb=growing(2000, per_input_mb=20),
        runtime=growing(30),
    params:
        settings=lambda w: parameters.report(plan),
        code=code("report"),
    run:
        launch("report", input, output, params, log, threads)
