TABLES = list(map(str, tables.files(Path("results/tables"))))
ALL_SPLITS = [
    SPLITS.format(**comparison, scope=scope)
    for comparison in plan.comparisons()
    for scope in plan.protocol(comparison).scopes
]


def pieces(folder, names, combinations):
    return {name: each(path, combinations) for name, path in files_in(folder, names).items()}


rule tables:
    input:
        **pieces(MODEL, MODEL_TABLES, plan.entrants()),
        **pieces(MODEL, EXPLAINER_TABLES, plan.explained()),
        **pieces(MODEL, ["audit"], plan.audited()),
        **pieces(NETWORK, NETWORK_TABLES, plan.analyses()),
        trials=expand(COHORT, dataset=plan.datasets),
        splits=ALL_SPLITS,
    output:
        files=TABLES,
    log:
        "results/logs/tables.log",
    localrule: True
    threads: 1
    resources:
        mem_mb=growing(1500, per_input_mb=20),
        runtime=15,
    params:
        settings=lambda w: parameters.tables(plan),
        code=code("tables"),
    run:
        launch("tables", input, output, params, log, threads)


rule report:
    input:
        tables=TABLES,
        cohorts=expand(COHORT, dataset=plan.datasets),
        spectra=expand(SPECTRA, dataset=plan.datasets),
        splits=ALL_SPLITS,
        receipts=ALL_RECEIPTS if plan.config.mlflow else [],
    output:
        page="results/report/index.html",
    log:
        "results/logs/report.log",
    localrule: True
    threads: 1
    resources:
        mem_mb=growing(2000, per_input_mb=20),
        runtime=60,
    params:
        settings=lambda w: parameters.report(plan),
        code=code("report"),
    run:
        launch("report", input, output, params, log, threads)
