# Wu et al. 2024 on SEED: Table 2. The 15 combinations of Table 3 are in tables/fusion.csv.
#   connectobench run laplacian_spdnet --data PATH
datasets:
  seed:
    path: "?"
    bandpass_hz: [1, 47]
    filter: butterworth
    filter_order: 4
    rate_hz: 200
    reference: recorded
    last_s: 120
    window_s: 1
    reject_uv: null
    protocols:
      trial_holdout: {train: 9, test: 6}

models:
  laplacian_spdnet:
    thresholds: {plv: 0.6, pcc: 0.7, mi: 0.35, coh: 0.4}
    widths: [31, 20, 16, 12]
    dropout: 0.2
    learning_rate: 1e-3
    weight_decay: 1e-4
    batch_size: 64
    epochs: 200
  svm: {}
