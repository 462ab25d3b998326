"""The files of a study's exhibits, and what its page makes of them."""

import re
import shutil
import subprocess
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from mvpp.evaluation.tables import write_table
from mvpp.report.marks import Marks
from mvpp.workflow import presenting, reporting
from mvpp.workflow.benchmark import Workflow

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def figures(tmp_path_factory):
    """Lerch's Fig. 5 and a page with it, from made-up statistics that include a plugin's."""
    results = tmp_path_factory.mktemp("results")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(ROOT)
        workflow = Workflow({"results": str(results)})
    study = workflow.studies["lerch2020"]
    cells = product(["energy", "variogram-1"], ["schaake", "blend", "mine"], range(10))
    rows = pd.DataFrame(cells, columns=["score", "method", "repetition"])
    rows = rows.assign(rho=0.25, rho0=0.75, dm=np.random.default_rng(0).normal(size=len(rows)))
    job = study.exhibit("fig5")
    write_table(rows, Path(job.inputs[0]), notes=(), configuration={})
    presenting.present([], [], **job.arguments)
    assert all(Path(path).exists() for path in job.outputs)
    section = study.section() | {"tables": [], "exhibits": job.arguments["exhibits"]}
    page = {"about": workflow.about, "studies": [section], "pages": [], "front": False}
    reporting.report([], [Path(study.page)], **page)
    return results / "lerch2020" / "figures"


@pytest.mark.skipif(not shutil.which("pdftohtml"), reason="needs poppler")
def test_the_pdf_is_legible_and_has_neither_title_nor_stamp(figures):
    command = ["pdftohtml", "-xml", "-zoom", "1", "-stdout", figures / "fig5.pdf"]
    drawn = subprocess.run(command, capture_output=True, encoding="utf-8", check=True).stdout
    letters = re.sub(r"<.*?>|\s", "", drawn)  # slanted words come in pieces
    assert "Energyscore" in letters and "Blend(mvpp)" in letters
    assert "Fig.5" not in letters and "seed" not in letters
    assert int(re.search(r'<page .* width="(\d+)"', drawn)[1]) == int(174 / 25.4 * 72)
    assert min(map(int, re.findall(r'<fontspec .*?size="(\d+)"', drawn))) >= 7
    bold = "".join(re.findall("<b>(.*?)</b>", drawn))
    assert "mine" in bold and "SSh" not in bold


def test_the_caption_file_and_the_page_say_what_the_pdf_does_not(figures):
    caption = (figures / "fig5.txt").read_text(encoding="utf-8")
    page = (figures.parent / "report.html").read_text(encoding="utf-8")
    for text in ("Fig. 5. Setting 2", "own methods are highlighted", "designed by the mvpp"):
        assert text in caption and text in page
    assert "scale: default" in caption and "SSh is schaake" in caption
    assert "SSh: <code>schaake</code>" in page


def test_a_summarys_csv_file_keeps_the_label_that_programs_look_for(tmp_path):
    rows = pd.DataFrame({"method": ["Blend (mvpp)", "GCA"], "rank": pd.array([1, None])})
    exhibit = {"kind": "Summary", "path": tmp_path / "t.parquet", "best": {}, "groups": ()}
    exhibit |= {"title": "T", "caption": "", "study": "S"}
    presenting.write_exhibit(rows, exhibit, Marks.of_rows(["blend", "gca"]), {})
    assert (tmp_path / "t.csv").read_text() == "method,rank\nBlend (ours),1\nGCA,\n"
    assert "Blend (mvpp)" in (tmp_path / "t.tex").read_text()
