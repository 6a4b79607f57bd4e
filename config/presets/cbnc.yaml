# Fan and Ban 2025 on the Isfahan recordings, with the ablations of Tables 3 and 4.
#   connectobench run cbnc --data PATH
# The paper gives no filter or window length, and does not say that its five folds are by subject.
datasets:
  isfahan_mci:
    path: "?"
    rate_hz: 256
    window_s: 2
    protocols:
      subject_kfold: {folds: 5}
      window_kfold: {folds: 5}

models:
  cbnc: &paper {use: cbnc, learning_rate: 5e-4, batch_size: 256, epochs: 50}
  without_cbnc: {<<: *paper, cbnc: false}
  without_caff: {<<: *paper, caff: false}
  without_cgc: {<<: *paper, cgc: false}
  time: {<<: *paper, input: time}
  real: {<<: *paper, input: real}
  imaginary: {<<: *paper, input: imaginary}
  magnitude_phase: {<<: *paper, input: magnitude_phase}
  gcn: {<<: *paper, use: gcn}
  gat: {<<: *paper, use: gat}
  dlinear: {<<: *paper, use: dlinear}
  svm: {}
