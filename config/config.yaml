# The demo: simulated people, so it needs no data. Every key is explained in README.md beside it.
seeds: [0]

datasets:
  simulated:
    protocols:
      subject_kfold: {folds: 4}

models:
  chance: {}
  svm: {}
  msfr_gcn: {epochs: 30}

explainers:
  occlusion: {}
  random: {}

networks:
  plv: {}
