FOLD_TABLES = "predictions curves fits model_weights tuning".split()
MODEL_TABLES = FOLD_TABLES + "scores subject_scores chance_tests fusion".split()


def tuning_inputs(wildcards):
    encoder = plan.models[wildcards.model][1].encoder
    paths = (
        [FOLD.format(**{**wildcards, "model": slug(encoder)}) + "checkpoint.npz"] if encoder else []
    )
    return fold_data(wildcards) | {"encoder": paths}


def training_inputs(wildcards):
    folder = FOLD.format(**wildcards)
    tried = [f"{folder}tried/{name}.parquet" for name in plan.candidates[wildcards.model]]
    return tuning_inputs(wildcards) | {"tried": tried}


rule split:
    input:
        trials=lambda w: expand(TRIALS, **w, subject=plan.protocol(w).subjects(w.scope)),
    output:
        splits=SPLITS,
    log:
        "results/logs/split/{dataset}/{protocol}/{scope}.log",
    localrule: True
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        settings=settings_from(parameters.split),
        code=lambda w: code("split", *plan.protocol(w).settings.modules),
    run:
        launch("split", input, output, params, log, threads)


rule tune:
    input:
        unpack(tuning_inputs),
    output:
        tried=FOLD + "tried/{candidate}.parquet",
    log:
        "results/logs/tune/" + FOLD_LOG + "/{candidate}.log",
    threads: 1
    resources:
        **GPU_IF_NEURAL,
        mem_mb=growing(2000, per_input_mb=4, most=16000),
        runtime=growing(120, per_input_mb=1, most=1440),
    params:
        settings=settings_from(parameters.tune),
        code=lambda w: code("tune", *plan.models[w.model][1].modules),
    run:
        launch("tune", input, output, params, log, threads, resources)


rule train:
    input:
        unpack(training_inputs),
    output:
        **files_in(FOLD, FOLD_TABLES),
        checkpoint=FOLD + "checkpoint.npz",
    log:
        "results/logs/train/" + FOLD_LOG + ".log",
    threads: 1
    resources:
        **GPU_IF_NEURAL,
        mem_mb=growing(2000, per_input_mb=4, most=16000),
        runtime=growing(60, per_input_mb=1, most=1440),
    params:
        settings=settings_from(parameters.train),
    run:
        launch("train", input, output, params, log, threads, resources)


rule score:
    input:
        **{f"fold_{name}": every_fold(path) for name, path in files_in(FOLD, FOLD_TABLES).items()},
    output:
        **files_in(MODEL, MODEL_TABLES),
    log:
        "results/logs/score/{dataset}/{protocol}/{model}.log",
    priority: 1
    localrule: True
    threads: 1
    resources:
        mem_mb=1500,
        runtime=10,
    params:
        settings=settings_from(parameters.score),
        code=code("score"),
    run:
        launch("score", input, output, params, log, threads)


rule audit:
    input:
        predictions=lambda w: each(
            MODEL + "predictions.parquet", (run for _, run in plan.audit_runs(w))
        ),
    output:
        audit=MODEL + "audit.parquet",
    log:
        "results/logs/audit/{dataset}/{protocol}/{model}.log",
    localrule: True
    threads: 1
    resources:
        mem_mb=1500,
        runtime=10,
    params:
        settings=settings_from(parameters.audit),
        code=code("audit"),
    run:
        launch("audit", input, output, params, log, threads)
