"""The page in a real browser."""

import re

import pandas as pd

from mvpp.report.labels import column_texts
from mvpp.report.latex import latex_table
from mvpp.report.page import Boxes, Section, TableExhibit, write_page
from mvpp.studies.boxplots.findings import boxes

HOSTILE = "</script><img src=x onerror=document.title='run'>"
# Acts as a reader on a phone, and leaves what it saw in the title.
READER = """<script>
document.documentElement.style.width = "360px";
const count = () => document.querySelectorAll(".panel .box").length;
const change = (control) => control.dispatchEvent(new Event("change", {bubbles: true}));
const seen = [count()];
const setting = document.querySelector("select[name=setting]");
setting.value = "Setting 3A"; change(setting); seen.push(count());
document.querySelector("input[value=GCA]").click(); seen.push(count());
const score = document.querySelector("select[name=score]");
score.value = "CRPS"; change(score); seen.push(count());
seen.push(document.images.length, document.body.scrollWidth);
document.title = seen.join(" ");
</script>"""


def test_a_reader_filters_the_boxplots_on_a_phone(chromium, tmp_path):
    cells = [("gaussian", 0.25), ("gaussian", 0.5), ("periodic", 0.5)]
    rows = pd.DataFrame(
        {"setting": setting, "rho": rho, "score": score, "method": method, "dm": dm}
        for setting, rho in cells
        for score, methods in {"crps": ["gca"], "energy": ["ecc-q", "gca", HOSTILE]}.items()
        for method in methods
        for dm in (-1.0, 2.0, 7.0)
    )
    wide = pd.DataFrame([[HOSTILE] * 20], columns=list("abcdefghijklmnopqrst"))
    exhibits = [Boxes("Boxes", "", boxes(rows, reference="ecc-q")), TableExhibit("Wide", "", wide)]
    page = tmp_path / "report.html"
    write_page(page, title="Report", about={}, sections=[Section(title=HOSTILE, exhibits=exhibits)])
    page.write_text(page.read_text().replace("</body>", READER + "</body>"))
    assert chromium(page) == "4 2 1 0 0 360"


def test_terms_link_to_their_meanings_and_other_text_stays_text(tmp_path):
    section = Section(title="A", introduction="The CRPS <b> and CRPS, but not CRPSS or my-ECC.")
    write_page(tmp_path / "page.html", title="A", about={}, sections=[section])
    page = (tmp_path / "page.html").read_text()
    assert (
        re.findall(r'href="#(term-[^"]*)"', page)
        == re.findall(r'<dt id="(.*?)"', page)
        == ["term-crps"]
    )
    assert "CRPS</a> &lt;b&gt; and CRPS, but" in page


def test_a_table_as_latex_keeps_text_as_text():
    rows = pd.DataFrame({"method_%": [r"\input{x} & ρ₀"], "skill": [1.5]})
    lines = latex_table(rows, title="T", caption="", about={"seed": 1}).splitlines()
    assert lines[0].startswith("% Made with seed 1.")
    assert r"method\_\% & skill \\" in lines
    assert r"\textbackslash{}input\{x\} \& $\rho$$_0$ & 1.5 \\" in lines


def test_a_missing_whole_number_is_a_dash():
    assert column_texts(pd.array([None, 2], dtype="Int64").tolist()) == ["–", "2"]
