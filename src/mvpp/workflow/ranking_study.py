"""The jobs of the study `real`, which ranks entries where other studies join and draw tables."""

from typing import TYPE_CHECKING, Any

from mvpp.studies.plan import Exhibit, RankingPresentation
from mvpp.workflow.configuration import Plan
from mvpp.workflow.job import Job
from mvpp.workflow.study import Study

if TYPE_CHECKING:
    from mvpp.workflow.benchmark import Workflow

# Stands for the files that `mvpp rank` writes too, and for what the run begins and ends with.
_RANKING = Exhibit(name="all tracks", title="The ranking", caption="", make="", tables=())


class RankingStudy(Study):
    """Each job after the computing gathers the parts and stored entries anew, which is quick."""

    presentation: RankingPresentation

    def __init__(self, name: str, plan: Plan, workflow: "Workflow") -> None:
        super().__init__(name, plan, workflow)
        self._rows = {table: self._parts_of(table) for table in self.tables}
        self._parts = [path for paths in self._rows.values() for path in paths]
        self._on_page = [self._to_make(name) for name in self.presentation.on_page]
        self.tables = list(self.presentation.tables)
        if workflow.is_bare and not self.presentation.wants_files:
            self.tables, self.exhibits = [], {}
        self.exhibits[_RANKING.name] = _RANKING
        self.closing_words = f"{self.folder}/ranks.txt"
        self._opening = f"{self.folder}/parts/opening.json"
        # A trial must not replace the entry that is to be handed in.
        is_official = not self.presentation.selection["departures"]
        self._entries = f"{self.folder}/{'entries' if is_official else 'unofficial-entries'}"

    def exhibit_paths(self, name: str) -> list[str]:
        if name != _RANKING.name:
            return super().exhibit_paths(name)
        tidy = [f"{self.folder}/{each}.csv" for each in ("ranking", "ranking-by-task")]
        return [*tidy, self._opening, self.closing_words]

    def join(self, *tables: str) -> Job:
        paths = {table: self.table_paths(table)[0] for table in tables}
        outputs = [path for table in tables for path in self.table_paths(table)]
        arguments = self._run() | {"tables": paths, "entries": self._entries}
        return Job("ranking_tables:write", self._parts, outputs, arguments)

    def exhibit(self, *names: str) -> Job:
        arguments = self._run() | {
            "exhibits": [self._to_make(name) for name in names if name != _RANKING.name],
            "ranking": self.exhibit_paths(_RANKING.name) if _RANKING.name in names else [],
            "entries": self._entries,
            "page": self.page,
        }
        outputs = [path for name in names for path in self.exhibit_paths(name)]
        return Job("ranking_pages:present", self._parts, outputs, arguments, draws=True)

    def report(self) -> Job:
        arguments = self._run() | {
            "title": self.presentation.title,
            "introduction": self.presentation.introduction,
            "exhibits": self._on_page,
            "tables": self.tables,
        }
        inputs = [*self._parts, *self.products()]
        return Job("ranking_pages:report", inputs, [self.page], arguments, draws=True)

    def section(self) -> dict[str, Any]:
        return {"name": self.name, "opening": self._opening}

    def _run(self) -> dict[str, Any]:
        return {"run": {**self._rows, "selection": self.presentation.selection}}
