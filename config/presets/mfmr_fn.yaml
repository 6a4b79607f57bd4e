# Wang et al. 2025 on SEED: Table 2, with the ablations of Tables 6 and 7.
#   connectobench run mfmr_fn --data PATH
datasets:
  seed:
    path: "?"
    drop_channels: [CB1, CB2]
    bandpass_hz: [0.5, 75]
    rate_hz: 200
    reference: recorded
    ica: true
    middle_s: 180
    window_s: 6
    reject_uv: null
    protocols: {loso: {}}

models:
  mfmr_fn: &paper
    use: mfmr_fn
    sigma: 1.5
    order: 3
    epsilon: 1e-8
    hidden: 64
    karcher_steps: 3
    learning_rate: 1e-4
    batch_size: 32
    epochs: 500
  delta: {<<: *paper, bands: delta}
  theta: {<<: *paper, bands: theta}
  alpha: {<<: *paper, bands: alpha}
  beta: {<<: *paper, bands: beta}
  gamma: {<<: *paper, bands: gamma}
  whole: {<<: *paper, scales: [whole]}
  hemisphere: {<<: *paper, scales: [hemisphere]}
  local: {<<: *paper, scales: [local]}
  whole_hemisphere: {<<: *paper, scales: [whole, hemisphere]}
  whole_local: {<<: *paper, scales: [whole, local]}
  hemisphere_local: {<<: *paper, scales: [hemisphere, local]}
  svm: {}
