format: 1

repetitions: 4
iterations: 6000
step: 0.05
setting: {share: 0.5}

scales:
  smoke:
    repetitions: 1
    iterations: 300
    large_sample: 40
    setting: {d: 3, m: 10, n_train: 500, n_test: 40}
  paper:
    repetitions: 20
    iterations: 30000
