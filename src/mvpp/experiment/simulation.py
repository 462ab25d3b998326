"""One cell of a simulation study, and its repetitions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from mvpp import settings
from mvpp.data.cases import Cases
from mvpp.experiment.evaluation import evaluate
from mvpp.experiment.procedure import Procedure, make_procedure
from mvpp.experiment.scoring import SAMPLE_SCORES
from mvpp.experiment.seeds import Seeds
from mvpp.experiment.summary import summarise
from mvpp.experiment.variants import Variant, variant_options
from mvpp.settings.base import Setting


@dataclass(frozen=True)
class Cell:
    """A setting with its parameters, and the procedure that is run on its data."""

    setting: Setting
    procedure: Procedure

    def seeds(self, seed: int, repetition: int) -> Seeds:
        return Seeds((seed, self.setting.name, self.setting.identity(), repetition))

    def simulate(self, seed: int, repetition: int) -> Cases:
        return self.setting.simulate(self.seeds(seed, repetition).rng("data"))

    def run(self, seed: int, repetition: int) -> tuple[list[dict[str, Any]], list[str]]:
        """One repetition's summary rows, and its notes."""
        cases = self.simulate(seed, repetition)
        result = evaluate(cases, self.setting.n_train, self.procedure, self.seeds(seed, repetition))
        times = None if cases.times is None else cases.times[result.test]
        rows = summarise(result.scores, self.procedure.reference, times)
        return [row | {"repetition": repetition} for row in rows], result.notes


def make_cell(
    setting: str,
    options: Mapping[str, Any],
    *,
    methods: Sequence[str] = (),
    reference: str = "ecc-q",
    scores: Sequence[str] = SAMPLE_SCORES,
    variant: Variant = "paper",
) -> Cell:
    """Plain `options` go to the setting and dotted ones to the procedure, over the variant's."""
    options = variant_options(variant, setting) | dict(options)
    simulator = settings.create(setting, **{k: v for k, v in options.items() if "." not in k})
    dotted = dict(simulator.treatment) | {k: v for k, v in options.items() if "." in k}
    return Cell(
        simulator, make_procedure(dotted, methods=methods, reference=reference, scores=scores)
    )
