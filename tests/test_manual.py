"""The examples in the README, the manual and the docstrings run as they are written."""

import doctest
import os
import re
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest
from running import ROOT, environment

from hpcdia.job.reader import JOB_KEYS, read_job
from hpcdia.job.scan import SCAN_KEYS
from hpcdia.results.table import COLUMNS

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
WITH_EXAMPLES = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts)
    for path in sorted((ROOT / "hpcdia").rglob("*.py"))
    if b">>> " in path.read_bytes()
]


@pytest.mark.slow
@pytest.mark.parametrize(
    "page",
    ["README.md", *(f"docs/{name}.md" for name in ("tutorial", "materials", "recipes", "spectra"))],
)
def test_a_page_runs_from_top_to_bottom(page, tmp_path):
    """Blocks that start with `make` or `pip` set up the environment that this test runs in."""
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    blocks = re.findall(r"```(sh|python)\n(?!make|pip)(.*?)```", (ROOT / page).read_text(), re.S)
    assert {language for language, _ in blocks} == {"sh", "python"}
    for language, code in blocks:
        shell = ["bash", "-e"] if language == "sh" else [sys.executable]
        done = subprocess.run(
            [*shell, "-c", code], cwd=tmp_path, env=environment(PATH=path), capture_output=True
        )
        assert done.returncode == 0, code + done.stderr.decode()


@pytest.mark.slow
def test_the_notebook_runs_and_shows_its_figures(tmp_path):
    import nbclient
    import nbformat

    notebook = nbformat.read(ROOT / "docs" / "example.ipynb", as_version=4)
    client = nbclient.NotebookClient(notebook, resources={"metadata": {"path": str(tmp_path)}})
    client.execute(env=environment())
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert sum("image/png" in output.get("data", ()) for output in outputs) == 4


def test_the_reference_names_every_table_and_every_column_of_points():
    words = set(re.findall(r"`(\w+)`", (ROOT / "docs" / "reference.md").read_text()))
    names = {column.name.removesuffix("_uncertainty") for column in COLUMNS["points"]}
    assert {*COLUMNS, *names, "NAME_uncertainty"} <= words


def test_the_page_on_jobs_names_every_key():
    words = set(re.findall(r"`(\w+)`", (ROOT / "docs" / "jobs.md").read_text()))
    assert {*JOB_KEYS, *SCAN_KEYS, *(key for keys in SCAN_KEYS.values() for key in keys)} <= words


@pytest.mark.parametrize("module", WITH_EXAMPLES)
def test_docstring_examples(module, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    failed, attempted = doctest.testmod(import_module(module))
    assert attempted
    assert not failed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles]


@pytest.mark.parametrize("job", sorted((ROOT / "jobs").glob("*.yaml")), ids=lambda job: job.name)
def test_an_example_job_is_valid(job):
    assert read_job(job).scans
