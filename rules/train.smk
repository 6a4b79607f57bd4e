def encoder_checkpoint(wildcards):
    encoder = plan.models[wildcards.model][1].encoder
    same_fold = {**wildcards, "model": slug(encoder or "")}
    return [FOLD.format(**same_fold) + "checkpoint.npz"] if encoder else []


rule split:
    input:
        trials=lambda w: expand(TRIALS, **w, subject=plan.protocol(w).subjects(w.scope)),
    output:
        splits=SPLITS,
    log:
        "results/logs/split/{dataset}/{protocol}/{scope}.log",
    threads: 1
    resources:
        mem_mb=growing(1000),
        runtime=growing(10),
    params:
        settings=settings_from(parameters.split),
        code=lambda w: code("split", *plan.protocol(w).settings.modules),
    run:
        launch("split", input, output, params, log, threads)


rule train:
    input:
        features=fold_features,
        splits=fold_splits,
        encoder=encoder_checkpoint,
    output:
        predictions=FOLD + "predictions.parquet",
        curves=FOLD + "curves.parquet",
        fits=FOLD + "fits.parquet",
        weights=FOLD + "weights.parquet",
        checkpoint=FOLD + "checkpoint.npz",
    log:
        "results/logs/train/" + FOLD_LOG + ".log",
    threads: 1
    resources:
        mem_mb=growing(2000, per_input_mb=4, most=16000),
        runtime=growing(60, per_input_mb=1, most=1440),
    params:
        settings=settings_from(parameters.train),
        code=lambda w: code("train", *plan.models[w.model][1].modules),
    run:
        launch("train", input, output, params, log, threads)


rule score:
    input:
        fold_predictions=every_fold(FOLD + "predictions.parquet"),
        fold_curves=every_fold(FOLD + "curves.parquet"),
        fold_fits=every_fold(FOLD + "fits.parquet"),
        fold_weights=every_fold(FOLD + "weights.parquet"),
    output:
        model_weights=MODEL + "model_weights.parquet",
        predictions=MODEL + "predictions.parquet",
        scores=MODEL + "scores.parquet",
        fusion=MODEL + "fusion.parquet",
        curves=MODEL + "curves.parquet",
        fits=MODEL + "fits.parquet",
    log:
        "results/logs/score/{dataset}/{protocol}/{model}.log",
    threads: 1
    resources:
        mem_mb=growing(1500),
        runtime=growing(10),
    params:
        settings=names_only,
        code=code("score"),
    run:
        launch("score", input, output, params, log, threads)
