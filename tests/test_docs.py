import os
import re
import runpy
import subprocess
import sys

import pytest
from support import ROOT

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / "scripting.md").read_text("utf-8"), re.DOTALL)


def test_the_scripting_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec("\n".join(examples("python")), {})
    for line in "".join(examples("sh")).splitlines():
        typed, _, command = line.rpartition(" | ")
        program, *arguments = command.split()
        done = subprocess.run(
            [sys.executable, "-m", {"medio": "medio", "medtrace": "viewer"}[program], *arguments],
            input=typed.removeprefix("echo ").encode(),
            capture_output=True,
            env=os.environ | {"PYTHONPATH": str(ROOT)},
        )
        assert done.returncode == 0, (line, done.stderr)
    assert {"part.medd", "page.csv", "page.pdf", "candidates.tsv"} <= set(os.listdir())


def test_the_page_of_keys_is_current():
    assert runpy.run_path(ROOT / "docs" / "make_keys.py")["page"]() == (ROOT / "docs" / "keys.md").read_text("utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, heading in re.findall(r"\]\(([^)#:]*)(?:#([^)]+))?\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if heading:
            titles = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            assert heading in [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles]
