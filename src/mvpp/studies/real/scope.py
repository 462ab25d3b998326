"""Which entries a run ranks, and which of them it must compute on which tasks."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from mvpp._core.extras import has_extra
from mvpp._core.registry import MARGIN_MODELS, METHODS
from mvpp._core.rows import Row
from mvpp.benchmark.contenders import BASE, Contender, built_in_contenders, owner
from mvpp.benchmark.edition import OFFICIAL
from mvpp.benchmark.lineup import references
from mvpp.data.catalogue import cached_datasets
from mvpp.data.labels import abridged
from mvpp.studies.plan import Context
from mvpp.studies.plugin_jobs import kinds_of
from mvpp.studies.real.options import WITHOUT_EFFECT, Options, Selection, Setup, takes_margins


@dataclass(frozen=True)
class Scope:
    """A stored score is used wherever it holds, and everything else is computed."""

    options: Options
    context: Context

    @cached_property
    def setup(self) -> Setup:
        return Setup.of(self.options, self.context.seed)

    @cached_property
    def tasks(self) -> list[str]:
        return self.options.chosen_tasks()

    @cached_property
    def fetched(self) -> list[str]:
        cached = cached_datasets()
        return [name for name in self.tasks if name in cached]

    @cached_property
    def built_in(self) -> list[Contender]:
        """Those of the stored entries that were chosen, and the tracks' references."""
        methods = [*self._methods, *self.options.with_every_margin_model]
        chosen = [
            each
            for each in built_in_contenders()
            if each.method in methods or (not each.method and each.margins in self._margins)
        ]
        return self._fitting([*self._references, *chosen])

    @cached_property
    def further(self) -> list[Contender]:
        """The pairs and forms that keys add, but for those that the plugins' own jobs make."""
        fixed, crossed = self.options.with_every_margin_model, self.crossed
        shared = [name for name in self._methods if takes_margins(name)]
        pairs = [Contender(model, name) for model in self._margins for name in fixed]
        # Beside another margin model a method has only its last form.
        last = {each.method: each for _, each in self._forms(BASE)}
        pairs += [Contender(model, n) for model in crossed for n in shared if n not in last]
        pairs = [each for each in pairs if not self._is_plugins(each)]
        for model in crossed:
            formed = {each.method: each for _, each in self._forms(model)}
            pairs += [each for name, each in formed.items() if name in shared]
        pairs += [each for _, each in self._forms(BASE)]
        usual = {each.name for each in self.built_in}
        return self._fitting([each for each in pairs if each.name not in usual])

    @cached_property
    def crossed(self) -> list[str]:
        """The margin models that every method is given, beside EMOS."""
        return [n for n in self.options.with_every_method if n in self._margins and n != BASE]

    @property
    def wants_details(self) -> bool:
        """Whether exhibits are asked for that need more than entries hold."""
        files = {"gains", "weights", "example", "scorecard", "dependence"}
        return bool(self.options.featured or files.intersection(self.context.files))

    @cached_property
    def detailed(self) -> list[Contender]:
        """Those that are run again for such exhibits. A slow one must be featured."""
        if not self.wants_details or self.setup.main_track == "dependence":
            return []
        featured = {Row.parse(name).method for name in self.options.featured}
        return [c for c in self.built_in if not is_slow(c) or c.name in featured]

    def is_changed(self, task: str) -> bool:
        """Whether the built-in entries are computed on it, rather than taken as stored."""
        return self.options.recompute or bool(self.setup.departures([task]))

    def can_run(self, contender: Contender) -> bool:
        return not self._obstacle(contender)

    def plugins(self, *kinds: str) -> list[str]:
        return [plugin for plugin in self.context.plugins if kinds_of(plugin) & set(kinds)]

    def selection(self) -> Selection:
        everywhere = self.further or self.plugins("method", "margin model", "score")
        changed = list(filter(self.is_changed, self.tasks))
        missing = [
            name for name in (self.tasks if everywhere else changed) if name not in self.fetched
        ]
        again = self.built_in if changed or self.plugins("data set") else []
        forms = [
            (form, each) for model in (BASE, *self.crossed) for form, each in self._forms(model)
        ]
        return Selection(
            setup=self.setup,
            recompute=self.options.recompute,
            tasks=self.tasks,
            kept=[name for name in self.tasks if name not in (*changed, *missing)],
            stored=[each.name for each in self.built_in],
            left_out=[each.name for each in again if not self.can_run(each)],
            forms={each.name: form for form, each in forms},
            departures=self._departures(),
            shortage=self._shortage(missing),
            notices=self._notices([*again, *self.further, *self.detailed]),
        )

    @cached_property
    def _methods(self) -> list[str]:
        names = METHODS.names() if self.options.methods is None else self.options.methods
        return [name for name in names if name != "truth"]

    @cached_property
    def _margins(self) -> list[str]:
        return MARGIN_MODELS.names() if self.options.margins is None else self.options.margins

    @cached_property
    def _references(self) -> list[Contender]:
        return references(self.setup.edition(OFFICIAL.tasks.values()))

    def _fitting(self, contenders: Sequence[Contender]) -> list[Contender]:
        tracks = self.setup.edition(OFFICIAL.tasks.values()).tracks.values()
        return list(
            {each.name: each for each in contenders if any(map(each.fits, tracks))}.values()
        )

    def _forms(self, margins: str) -> list[tuple[str, Contender]]:
        found = []
        for form, given in self.options.forms.items():
            for name in dict.fromkeys(filter(self._methods.__contains__, map(owner, given))):
                own = {
                    k: v for k, v in given.items() if owner(k) == name or owner(k) not in METHODS
                }
                plain, ending = Contender(margins, name), re.sub(r"[^A-Za-z0-9_-]+", "-", form)
                found.append(
                    (form, replace(plain, options=own, given_name=f"{plain.name}-{ending}"))
                )
        return found

    def _is_plugins(self, pair: Contender) -> bool:
        if pair.method in METHODS.plugged and pair.margins in (BASE, *self.crossed):
            return True
        fixed = self.options.with_every_margin_model
        return pair.margins in MARGIN_MODELS.plugged and pair.method in fixed

    def _obstacle(self, contender: Contender) -> str:
        if (extra := _extra(contender)) and not has_extra(extra):
            return f"they need the extra {extra}: pip install 'mvpp[{extra}]'"
        if is_slow(contender) and not (self.context.named or self.options.recompute):
            return "they are slow to compute; `snakemake real` includes them"
        return ""

    def _departures(self) -> list[str]:
        # Without public tasks, any one of them shows what the keys change.
        found = self.setup.departures(self.tasks or list(OFFICIAL.tasks)[:1])
        if forms := dict.fromkeys(form for form, _ in self._forms(BASE)):
            found.append(f"forms adds entries in the form {', '.join(forms)}")
        for kind in ("score", "data set"):
            found += [f"{plugin} adds a {kind}" for plugin in self.plugins(kind)]
        return found

    def _shortage(self, missing: Sequence[str]) -> str:
        if not missing:
            return ""
        wishes = self.plugins("method", "margin model", "score")
        if self.options.recompute:
            wishes.append("the stored entries again")
        if departures := self.setup.departures(self.tasks):
            wishes.append(f"the entries afresh (as {'; '.join(departures)})")
        if self.further:
            wishes.append(f"further entries such as {self.further[0].name}")
        lack = "none is fetched"
        if self.fetched:
            lack = f"these are not fetched: {', '.join(missing)}"
        names = f" {' '.join(missing)}" if len(missing) <= 3 else ""
        return (
            f"Computing {' and '.join(wishes)} needs the data sets, but {lack}. Run "
            f"`mvpp datasets fetch{names}`, and then Snakemake again."
        )

    def _notices(self, due: Sequence[Contender]) -> list[str]:
        options, found = self.options, []
        if self.fetched or self.plugins("data set"):
            for obstacle in dict.fromkeys(filter(None, map(self._obstacle, due))):
                names = list({each.name: None for each in due if self._obstacle(each) == obstacle})
                found.append(f"The study real leaves out {abridged(names)}, as {obstacle}.")
        if unused := [
            name
            for name in options.datasets or ()
            if name in OFFICIAL.tasks and name not in self.tasks
        ]:
            found.append(f"No chosen track has {', '.join(unused)} among its tasks.")
        if self.wants_details and (missing := [n for n in self.tasks if n not in self.fetched]):
            found.append(
                f"The gains, weights, examples and the scorecard's dims lack {abridged(missing)}; "
                "`mvpp datasets fetch` gets their data."
            )
        found += [
            f"The option {key} has no effect on the ranking; `mvpp compare` takes it."
            for key in WITHOUT_EFFECT
            if key in options.dotted_keys
        ]
        return found


def is_slow(contender: Contender) -> bool:
    return contender.margins == "forest" or bool(_extra(contender))


def _extra(contender: Contender) -> str | None:
    of_method = METHODS[contender.method].needs_extra if contender.method else None
    return MARGIN_MODELS[contender.margins].needs_extra or of_method
