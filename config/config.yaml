# yaml-language-server: $schema=../workflow/schemas/config.schema.yaml
# README.md, beside this file, explains every key.
format: 1

# smoke: tiny, for tests. default: the papers' sizes with fewer repetitions. paper: as published.
scale: default

# paper: Lerch et al.'s text. authors-code: their scripts, where the two differ.
variant: paper

seed: 2020

# What a bare `snakemake` makes. Each file in config/studies/ is also a target by its name.
studies:
  - real # the stored ranking on real forecasts, and your plugins in it
  - leaderboard
  - lerch2020
  - lerch2020-joint
  - gebetsberger2017
  - muschinski2022
  - simon2017
  - jobst2024

# A key named after a study overrides options in its file:
# lerch2020:
#   repetitions: 20

# Your own forecasts: each data set is compared as by `mvpp compare`, and gets a page in the report.
# datasets:
#   mine:
#     file: forecasts.csv
#     layout: {time: date, across: station, obs: observation, members: m*, lead: 48}
#     test_from: 2024-01-01
