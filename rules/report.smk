TABLES = list(map(str, tables.files(Path("results/tables"))))
SUBJECTS = [
    {"dataset": dataset, "subject": subject}
    for dataset, planned in plan.datasets.items()
    for subject in planned.subjects
]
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


rule tables:
    input:
        trials=expand(COHORT, dataset=plan.datasets),
        splits=ALL_SPLITS,
        predictions=each(MODEL + "predictions.parquet", plan.entrants()),
        scores=each(MODEL + "scores.parquet", plan.entrants()),
        fusion=each(MODEL + "fusion.parquet", plan.entrants()),
        curves=each(MODEL + "curves.parquet", plan.entrants()),
        fits=each(MODEL + "fits.parquet", plan.entrants()),
        fidelity=each(MODEL + "fidelity.parquet", plan.entrants(explained=True)),
        channel_importance=each(MODEL + "channel_importance.parquet", plan.entrants(explained=True)),
        graph_metrics=each(
            GRAPH_METRICS, ({**s, "network": n} for n in plan.networks for s in SUBJECTS)
        ),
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
