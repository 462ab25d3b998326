"""Tables and their marks. LaTeX is judged where possible by what pdflatex makes of it."""

import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

import mvpp
from mvpp.report.cells import table_columns
from mvpp.report.marks import HIGHEST, LOWEST, Marks
from mvpp.report.page import TableExhibit
from mvpp.report.paper import marked, table_text

needs_latex = pytest.mark.skipif(
    not (shutil.which("pdflatex") and shutil.which("pdftotext")), reason="needs pdflatex"
)
PREAMBLE = (
    r"\documentclass[a4paper]{article}\usepackage[textwidth=160mm,textheight=220mm]{geometry}"
    r"\usepackage{booktabs}\pagestyle{empty}"
)
ROWS = ["vine", "mine", "blend", "truth", "margins"]


def ranking():
    rows = pd.DataFrame(
        {
            "method": ROWS,
            "ours": ["", "", "yes", "", ""],
            "energy": ["12.25 (-11.1*)", "2.5 (+0.3)", "103.125", "1.75 (+9.4*)", "0.5 (-1.0)"],
            "skill": [-0.5, 10.25, 10.25, 99.0, np.nan],
        }
    )
    marks = Marks(best={"energy": LOWEST, "sk*": HIGHEST})
    return marked(TableExhibit("Ranking", "", rows, marks=marks), Marks.of_rows(ROWS))


def compiled(table, folder):
    """Each word with its left and right edge, and pdflatex's log."""
    text = table_text(table, {"seed": 1}, ["a remark\n\\stop"])
    source = f"{PREAMBLE}\\begin{{document}}\n{text}\\end{{document}}"
    (folder / "paper.tex").write_text(source, encoding="utf-8")
    run = {"cwd": folder, "capture_output": True, "encoding": "utf-8", "errors": "replace"}
    done = subprocess.run(["pdflatex", "-interaction=nonstopmode", "paper.tex"], **run)
    assert done.returncode == 0, done.stdout
    boxes = subprocess.run(["pdftotext", "-bbox", "paper.pdf", "-"], check=True, **run).stdout
    words = re.findall(r'<word xMin="(.*?)" .*? xMax="(.*?)" .*?>(.*?)</word>', boxes)
    return [(word, float(left), float(right)) for left, right, word in words], done.stdout


def test_the_best_rivals_are_bold_and_the_users_row_is_marked():
    names, energy, skill = table_columns((table := ranking()).rows, table.marks)
    assert [cell.text for cell in names.cells][:3] == ["CVC", "mine", "Blend (mvpp)"]
    assert [cell.name for cell in names.cells if cell.is_users] == ["mine"]
    assert energy.title == "Energy score"
    assert [cell.best for cell in energy.cells] == ["", "2.5", "", "", ""]
    assert [cell.best for cell in skill.cells] == ["", "10.25", "10.25", "", ""]
    text = table_text(table, {})
    assert all(
        each in text for each in (r"\yours{mine}", r"\textbf{2.5}", "$-$0.50", "CVC is vine")
    )
    assert "yes" not in text


def test_each_group_has_its_own_best_unless_its_values_are_equal():
    rows = pd.DataFrame({"members": [5, 5, 9, 9, 7, 7], "mean": [2.0, 1.0, 3.0, 4.0, 6.0, 6.0]})
    mean = table_columns(rows, Marks(best={"mean": LOWEST}, groups=["members"]))[1]
    assert [cell.best for cell in mean.cells] == ["", "1", "3", "", "", ""]


@needs_latex
def test_decimal_points_stand_below_one_another(tmp_path):
    words, _ = compiled(ranking(), tmp_path)
    left = {word: edge for word, edge, _ in words}
    digit = next(right - edge for word, edge, right in words if word == "103.125") / 6.55
    scores = ["12.25", "2.5", "103.125", "1.75", "0.5"]
    assert np.ptp([left[word] + digit * word.index(".") for word in scores]) < 0.1 * digit
    right = {word: edge for word, _, edge in words}
    assert right["(+0.3)"] == pytest.approx(right["(−1.0)"], abs=0.1 * digit)
    assert right["(−11.1*)"] == pytest.approx(right["(+0.3)"] + digit, abs=0.1 * digit)


@needs_latex
def test_any_text_compiles_and_stays_text(tmp_path):
    texts = [r"\input{x}", "[a]", "*b", "5%&#$_^~", "Köln", "東", "--flag", '"', "a\n\nb", "`ø\x00"]
    rows = pd.DataFrame({"method": texts, "}{ ρ₀": texts})
    table = marked(TableExhibit("100% $x", "\\end{table}", rows), Marks.of_rows([*texts, "gca"]))
    printed = "".join(word for word, *_ in compiled(table, tmp_path)[0])
    assert all(each in printed for each in (r"\input{x}", "[a]", "[U+6771]", "--flag", "100%$x"))


@needs_latex
def test_a_large_table_is_continued_within_the_page(tmp_path):
    values = np.arange(70 * 14).reshape(70, 14) + 1000.125
    rows = pd.DataFrame(values).add_prefix("a long heading ")
    rows.insert(0, "method", [f"name-{row}" for row in range(70)])
    rows["remark"] = "a sentence of some length " * 3
    words, log = compiled(TableExhibit("Large", "", rows), tmp_path)
    assert "Overfull" not in log and "too large" not in log
    assert {f"{value:.3f}" for value in values.flat} <= {word for word, *_ in words}


def test_a_plugin_does_not_pass_for_the_method_that_it_extends(mvpp_command, tmp_path):
    (path := tmp_path / "mine.py").write_text(
        "import mvpp\nfrom mvpp.methods.registry import method_class\n"
        "@mvpp.register('heir')\nclass Heir(method_class('gca')): pass\n"
        "@mvpp.register('named')\nclass Named(method_class('gca')): label = 'My own'\n"
    )
    mvpp.load_plugin(path)  # the fixture forgets it
    marks = Marks.of_rows(["gca", "heir", "named"])
    assert list(marks.labels.values()) == ["GCA", "heir", "My own"]
    assert marks.users == ["heir", "named"]


@needs_latex
def test_a_paper_can_refer_to_a_table_that_is_continued(tmp_path):
    rows = pd.DataFrame({"method": [f"m{i}" for i in range(70)], "skill": np.arange(70.0)})
    table = TableExhibit("Skill (%) of all_70", "", rows)
    words, _ = compiled(table, tmp_path)
    assert "Continued." in [word for word, _, _ in words]
    labels = re.findall(r"\\newlabel\{(.*?)\}\{\{(.*?)\}", (tmp_path / "paper.aux").read_text())
    assert labels == [("tab:skill-of-all-70", "1")]
