# Pan et al. 2023 on SEED and SEED-IV, with the ablations of Table III.
#   connectobench run msfr_gcn --data seed=PATH --data seed_iv=PATH
# The paper gives no epoch count, and does not say which sessions it uses.
datasets:
  seed:
    path: "?"
    shipped: lds
    sessions: [1, 2]
    protocols:
      trial_holdout: {train: 9, test: 6}
  seed_session_1:
    use: seed
    path: "?"
    shipped: lds
    sessions: [1]
    protocols: {loso: {}}
  seed_iv:
    path: "?"
    shipped: lds
    protocols:
      trial_holdout: {train: 16, test: 8}
      loso: {}

models:
  msfr_gcn: &paper
    use: msfr_gcn
    channel_reduction: 8
    band_reduction: 3
    width: 20
    batch_size: 128
    learning_rate: 0.005
    weight_decay: 2e-5
    epochs: 100
  without_msse: {<<: *paper, msse: false}
  without_mssr: {<<: *paper, mssr: false}
  without_feature_pool: {<<: *paper, feature_pool: false}
  msse_alone: {<<: *paper, mssr: false, feature_pool: false}
  feature_pool_alone: {<<: *paper, msse: false, mssr: false}
  baseline: {<<: *paper, msse: false, mssr: false, feature_pool: false}
  dgcnn: {epochs: 100}
  rgnn: {epochs: 100}
  svm: {}
