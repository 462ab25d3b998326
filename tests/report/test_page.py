"""The page in a real browser."""

import re
from base64 import b64decode
from io import BytesIO

import numpy as np
import pandas as pd
from matplotlib.image import imread

from mvpp.report.boxplot import boxplot
from mvpp.report.labels import column_texts
from mvpp.report.latex import latex_table
from mvpp.report.marks import Marks
from mvpp.report.page import (
    Boxes,
    Image,
    Plot,
    Section,
    TableExhibit,
    load_section,
    save_section,
    write_page,
)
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
SAVER = """<script>
HTMLAnchorElement.prototype.click = function () { document.title = this.download + ' ' + this; };
document.querySelector("button[data-file$=png]").click();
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


def boxes_of(names):
    values = {name: np.arange(20.0) - row for row, name in enumerate(names)}
    chart = boxplot(
        {"A": values, "B": values}, dict.fromkeys(names, "#0072B2"), title="T", quantity="q"
    )
    return Plot("Boxes", "", chart, marks=Marks(dict(zip(names, names, strict=True)), names[:2]))


def test_any_page_opens_with_its_boxplot_and_shows_every_column(require_good_opening, tmp_path):
    names = [HOSTILE, "W" * 150, "気象庁のアンサンブル", *(f"method {k}" for k in range(22))]
    scores = {f"score {k}": "−1234.56 (+12.3*)" for k in range(30)}
    exhibits = [
        TableExhibit("Words", "", pd.DataFrame({"a": ["x" * 400], "b": ["a remark " * 60]})),
        TableExhibit("Wide", "", pd.DataFrame({"rank": 1, "method": names[3:], **scores})),
        Image("Picture", "", b""),
        boxes_of(names),
    ]
    section = Section(
        title="x" * 80,
        advice=["An answer. " * 27] * 5,
        introduction="Words. " * 300,
        exhibits=exhibits,
    )
    write_page(page := tmp_path / "page.html", title="Report", about={}, sections=[section])
    ((desk, phone),) = require_good_opening(page)
    parts = desk["heads"][1:]
    assert len(parts) > 1
    assert all(part[:2] == ["rank", "method"] for part in parts)
    assert [column for part in parts for column in part[2:]] == list(scores)
    assert phone["heads"][1:] == [["rank", "method", *scores]]
    assert "<img src=x" not in page.read_text()


def test_a_reader_saves_a_chart_as_a_picture(chromium, tmp_path):
    section = Section(title="A", exhibits=[boxes_of(["a & b", HOSTILE])])
    write_page(page := tmp_path / "page.html", title="A", about={}, sections=[section])
    page.write_text(page.read_text().replace("</body>", SAVER + "</body>"))
    name, address = chromium(page).split()
    picture = imread(BytesIO(b64decode(address.removeprefix("data:image/png;base64,"))))
    assert name == "boxes.png"
    assert (picture[0, 0] == 1).all()
    assert (picture[..., 2] - picture[..., 0] > 0.4).mean() > 0.02  # the blue of the boxes


def test_a_stored_section_gives_the_same_page(tmp_path):
    section = Section(
        title="A", advice=["B"], exhibits=[Image("C", "", b"D"), boxes_of(["a", "b"])]
    )
    save_section(section, tmp_path / "section.json")
    for name, each in {"made": section, "read": load_section(tmp_path / "section.json")}.items():
        write_page(tmp_path / name, title="A", about={}, sections=[each])
    assert (tmp_path / "made").read_text() == (tmp_path / "read").read_text()
