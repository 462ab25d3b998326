import re
import shlex
from pathlib import Path

import pandas as pd

DOCS = Path(__file__).parents[2] / "docs"


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text(), re.DOTALL)


def run_mvpp_lines(mvpp_command, page):
    lines = "".join(blocks(page, "sh")).replace("\\\n", "").splitlines()
    for program, *arguments in map(shlex.split, lines):
        if program == "mvpp":
            result = mvpp_command(*arguments)
            assert result.code == 0, result.err


def energy(folder):
    return (
        pd.read_csv(f"{folder}/summary.csv").query("score == 'energy'").set_index("method")["mean"]
    )


def test_the_tutorial_runs_and_says_what_is_so(mvpp_command):
    run_mvpp_lines(mvpp_command, "tutorial.md")
    for code in blocks("tutorial.md", "python"):
        exec(code, {})
    assert energy("second")["blend"] < energy("first")["blend"] < energy("first")["raw"]
    assert energy("third")["raw"] == energy("first")["raw"]
    assert "Ranking" in Path("third/report.html").read_text()


def test_the_plugin_page_runs(mvpp_command):
    mvpp_command("init", ".")
    Path("plugins/my_ecc.py").write_text(blocks("plugins.md", "python")[0])
    run_mvpp_lines(mvpp_command, "plugins.md")
    means = energy("runs/first")
    assert means["my-ecc"].tolist() == means["ecc-q"].tolist()
