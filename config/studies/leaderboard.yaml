format: 1

# `methods` is every built-in method that needs no extra, unless it is given here. Plugins are added
# by themselves.
repetitions: 5
repetitions_per_job: 20
ablation_repetitions: 3

options:
  scoring.draws: 2
  md-schaake.form: authors
  cobase.form: authors
  sim-schaake.form: authors

# Shorter than the settings' own periods, to leave time for more repetitions. The drifting settings
# keep their 1500 cases in all, and so their speed of drift.
sizes:
  gaussian: {n_test: 400}
  truncated-gaussian: {n_test: 400}
  censored-gev: {n_test: 400}
  oscillating: {n_train: 1300, n_test: 200}
  periodic: {n_train: 1300, n_test: 200}
  seasonal: {n_train: 730}

# Our own method auto has the margins stack, so its rivals get them too.
margins:
  stack: [ecc-q, schaake, gca, sim-schaake, md-schaake, cobase, blend]

scales:
  smoke:
    repetitions: 1
    repetitions_per_job: 12
    options: {m: 10, d: 3, n_train: 120, n_test: 40, scoring.draws: 1}
  paper:
    repetitions: 30
    repetitions_per_job: 15
    ablation_repetitions: 10
    sizes: null

cells:
  Ensemble correlation right:
    setting: gaussian
    options: {sigma: 0.5, rho: 0.5, rho0: 0.5}
  Ensemble correlation too weak:
    setting: gaussian
    options: {sigma: 0.5, rho: 0.25, rho0: 0.75}
  Ensemble correlation too strong:
    setting: gaussian
    options: {sigma: 0.5, rho: 0.75, rho0: 0.25}
  Like wind, correlation too strong:
    setting: truncated-gaussian
    options: {rho: 0.75, rho0: 0.5}
  Like rain, correlation right:
    setting: censored-gev
    options: {scenario: B, rho: 0.75, rho0: 0.75}
  Like rain, correlation too weak:
    setting: censored-gev
    options: {scenario: B, rho: 0.25, rho0: 0.75}
  Drifting, ensemble follows:
    setting: oscillating
    options: {a: 0.7, rho: 0.75, rho0: 0.75}
  Drifting, ensemble too weak:
    setting: periodic
    options: {rho: 0.25, rho0: 0.75}
  Seasonal, ensemble blind to flow:
    setting: seasonal
    options:
      <<: &seasonal-margins
        margins.location: mean + harmonics(doy, 1)
        margins.scale: log(sd)
      share: 0
  Seasonal, ensemble sees half:
    setting: seasonal
    options: {<<: *seasonal-margins, share: 0.5}
  Seasonal, ensemble sees all:
    setting: seasonal
    options: {<<: *seasonal-margins, share: 1}
  Seasonal, tail dependence:
    setting: seasonal
    options: {<<: *seasonal-margins, share: 0.5, dependence: clayton}

ablation:
  long-run correlation: {blend.without: [long-run]}
  recent correlation: {blend.without: [recent]}
  the case's ensemble correlation: {blend.without: [ensemble]}
  smoothed ensemble correlation: {blend.without: [smoothed]}
  both ensemble correlations: {blend.without: [ensemble, smoothed]}
  shrinkage: {blend.without: [identity]}
  refitting the weights: {blend.refit: false}
  imputation at point masses: {blend.impute: false}
  support points: {blend.template: random}
  midpoint levels: {blend.levels: equidistant}
