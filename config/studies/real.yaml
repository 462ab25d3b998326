format: 1

# As it stands, this gives the stored ranking of the open benchmark, and computes only your plugins.
# The manual's page studies/real.md explains every key.

# These choose among the stored entries and tasks. Without them, all take part.
# tracks: [forecasts, history, dependence]
# datasets: [mjo-index, knmi-temperature]
# methods: [raw, ecc-q, gca, auto]
# margins: [online, drn]

# true computes the stored entries again, with a job for each entry and task. It takes over an hour.
recompute: false

# Keys such as draws, options and trial_cases change the tasks. Then all entries are computed
# afresh, and the ranking is marked as unofficial.

# One table sets this entry against the established methods, and against all other rivals.
contender: auto
established:
  [raw, emos-q, independent, ecc-q, ecc-r, ecc-s, ecc-t, decc, schaake, gca, cholesky,
   cholesky-basic, mvn-ar1, mvn-constant, mvn-boost, vine, vine-gaussian, sim-schaake, md-schaake,
   mbm, cobase, blend]

scales:
  smoke:
    datasets: [mjo-index, hannover-temperature]
    # Only so many of the last training cases, of which the last quarter is tested.
    trial_cases: 520
    draws: 1
    options: {cgm.networks: 1, cgm.epochs: 3, drn.networks: 1, drn.epochs: 3, bqn.networks: 1,
              bqn.epochs: 3, flow.epochs: 3, forest.trees: 20}
  paper:
    draws: 10
