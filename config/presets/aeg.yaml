# Yang, Chen, Chen and Zhang on SEED and SEED-IV, with the orders of their Fig. 2.
#   connectobench run aeg --data seed=PATH --data seed_iv=PATH
# The paper gives no learning rate or epoch count, and does not say which sessions it uses.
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
  aeg: &paper {use: aeg, order: 4, hidden: 60, epochs: 100}
  order_1: {<<: *paper, order: 1}
  order_2: {<<: *paper, order: 2}
  order_3: {<<: *paper, order: 3}
  order_5: {<<: *paper, order: 5}
  order_6: {<<: *paper, order: 6}
  order_7: {<<: *paper, order: 7}
  order_8: {<<: *paper, order: 8}
  dgcnn: {epochs: 100}
  gcb_net: {epochs: 100}
  rgnn: {epochs: 100}
  svm: {}
