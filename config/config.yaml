# The demo: simulated people, so it needs no data. README.md beside this file explains every key.
seeds: [0]

datasets:
  simulated:
    protocols:
      subject_kfold: {folds: 4}

models:
  mfmr_fn: {epochs: 6}
  laplacian_spdnet: {}
  aeg: {}
  cbnc: {epochs: 20}
  msfr_gcn: {}
  svm: {grid: {c: [0.001, 0.01, 0.1]}}
  svm_on_learned: {use: svm, features: learned, encoder: mfmr_fn}
  chance: {}

explainers:
  caca: {models: [aeg, msfr_gcn, svm]}
  caca_occlusion: {models: [svm]}
  grad_cam: {}
  diagonal: {}
  degree: {}
  occlusion: {}
  integrated_gradients: {models: [aeg, msfr_gcn, cbnc]}
  random: {}

fidelity:
  samples: 24

networks:
  plv: {}
  wpli: {}
  learned: {model: mfmr_fn}

audit:
  models: [aeg, svm]
