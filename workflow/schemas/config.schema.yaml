# For editors and Snakemake's catalogue. The workflow makes its own, stricter check before any job.
$schema: https://json-schema.org/draft/2020-12/schema
description: The configuration of the mvpp benchmark. Any other key overrides a study's options.
type: object
additionalProperties: {type: [object, "null"]}
properties:
  format: {const: 1, description: The file's format version.}
  scale: {enum: [smoke, default, paper], default: default, description: How much is computed.}
  variant:
    enum: [paper, authors-code]
    default: paper
    description: Follow the text of Lerch et al. (2020), or their scripts.
  seed: {type: integer, minimum: 0, default: 2020, description: The root of all random streams.}
  studies:
    type: [array, string]
    items: {type: string}
    description: What a bare `snakemake` makes, in the report's order.
  first: {type: string, default: lerch2020, description: The study whose jobs run first.}
  plugins: {type: string, default: plugins, description: The folder of plugins.}
  results: {type: string, default: results, description: The folder of results.}
  datasets:
    description: Your own forecasts, by name.
    type: object
    additionalProperties:
      type: [object, string]
      required: [file]
      additionalProperties: false
      properties:
        file: {type: [string, array], description: "A path, a pattern, a list, or dataset:NAME."}
        observations: {type: [string, array], description: "The observations, if file has none."}
        layout: {type: object, description: The reading flags of `mvpp compare`.}
        test_from: {description: The first date of the test period.}
        methods: {type: array, items: {type: string}, description: The methods to run.}
        reference: {type: string, description: The method that the others are tested against.}
        scores: {type: array, items: {type: string}, description: The scores to compute.}
        information: {enum: [own, forecasts, history], description: What models may see.}
        options: {type: object, description: "Dotted options, such as margins.model."}
        figures: {enum: [pdf, png, svg], description: Also write figures and tables for a paper.}
        memory_mb: {type: integer, minimum: 1, default: 4000, description: For each cluster job.}
        minutes: {type: integer, minimum: 1, default: 60, description: For each cluster job.}
