site_name: mvpp
site_description: A benchmark and verification suite for multivariate ensemble post-processing
strict: true
use_directory_urls: false
exclude_docs: "*.py"
hooks: [docs/reference/hooks.py]

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer]

markdown_extensions:
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            docstring_style: numpy
            docstring_options: {warnings: false}
            show_root_heading: true
            show_source: false
            separate_signature: true
            members_order: source

nav:
  - Start: [index.md, install.md, concepts.md, included.md]
  - Tutorials:
      [tutorials/figure.md, tutorials/compare.md, tutorials/python.md, tutorials/plugin.md,
       tutorials/daily.md]
  - Using mvpp:
      [stages.md, fair-comparison.md, verification.md, benchmark.md, plugins.md,
       other-languages.md, python.md, paper.md, applying.md, workflow.md]
  - Data:
      [your-data.md, checks.md, units-and-times.md, gaps.md, periods.md, many-files.md,
       single-forecasts.md, output-files.md, datasets.md, settings.md]
  - Models:
      [methods.md, margins.md, formulas.md, rivals.md, gaussian-regression.md, vines.md,
       dependence.md, predictors.md, auto.md, blend.md]
  - Studies:
      [studies/real.md, studies/leaderboard.md, studies/verdicts.md, studies/lerch2020.md,
       text-versus-scripts.md, studies/gebetsberger2017.md, studies/muschinski2022.md,
       studies/simon2017.md, studies/jobst2024.md]
  - Reference:
      - reference/commands.md
      - API:
          [reference/builtin.md, reference/plugins.md, reference/data.md, reference/margins.md,
           reference/joint.md, reference/verification.md]
      - speed.md
      - limits.md
      - upgrading.md
      - development.md
      - bibliography.md
