"""Every example in the README and the docs runs, and what they name exists."""

import re
import runpy
import shlex
import shutil
import subprocess
import sys
import tomllib

import pytest
import typer

import autostore_env
from autostore_env.__main__ import app
from tests.conftest import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
INDEX = ROOT / "docs/README.md"
MOST_WORDS = 22_000
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
each_text = pytest.mark.parametrize(
    "page", [*PAGES, ROOT / "CHANGELOG.md"], ids=lambda page: str(page.relative_to(ROOT))
)


def read(path):
    return path.read_text(encoding="utf-8")


@pytest.fixture
def empty_folder(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)


def run_script(path, monkeypatch):
    monkeypatch.setattr(sys, "argv", [str(path)])
    runpy.run_path(str(path), run_name="__main__")


@each_page
def test_blocks_run(page, empty_folder, autostore, monkeypatch):
    names = {}
    for language, code in BLOCK.findall(read(page)):
        if language == "python":
            exec(compile(code, str(page), "exec"), names)
        elif language == "toml":
            page_config = re.match(r"# (\S+)", code)[1]
            autostore_env.io.files.write_atomic(page_config, code)
        elif language == "sh":
            for line in code.replace("\\\n", " ").splitlines():
                program, *arguments = shlex.split(line, comments=True)
                if program == "autostore":
                    finished = autostore(*arguments)
                    assert finished.code == 0, (line, finished.err)
                elif program == "python":
                    run_script(*arguments, monkeypatch)
                else:
                    # These build the environment that runs this test, so make only says what it would do.
                    assert program == "make", line
                    subprocess.run(["make", "--dry-run", *arguments], cwd=ROOT, check=True, capture_output=True)
        else:
            assert language == "text"


@pytest.mark.parametrize("script", sorted((ROOT / "examples").glob("*.py")), ids=lambda script: script.name)
def test_examples_run_and_are_listed(script, empty_folder, monkeypatch, capsys):
    if "torchrl" in script.name:
        pytest.importorskip("torchrl")
    run_script(f"examples/{script.name}", monkeypatch)
    assert re.search(r"\d", capsys.readouterr().out)
    assert script.name in read(INDEX)


@each_text
def test_commands_in_the_text_have_the_flags_they_name(page):
    commands = typer.main.get_command(app).commands
    for name, rest in re.findall(r"`autostore\s+([a-z]+)([^`]*)`", BLOCK.sub("", read(page))):
        known = {flag for option in commands[name].params for flag in option.opts + option.secondary_opts}
        assert set(re.findall(r"--[\w-]+", rest)) <= known | {"--help"}, (name, rest)


@each_text
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", BLOCK.sub("", read(page))):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", read(path), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]


def test_the_api_page_is_current():
    page = runpy.run_path(str(ROOT / "scripts/write_api_page.py"))["page"]()
    assert read(ROOT / "docs/api.md") == page, "run python scripts/write_api_page.py"


def test_the_manual_is_within_its_limit():
    assert sum(len(read(page).split()) for page in PAGES) <= MOST_WORDS


def test_the_index_leads_to_every_page():
    linked = {ROOT / "docs" / target for target in re.findall(r"\]\(([^)#]*)", read(INDEX))}
    assert set(PAGES) - linked == {ROOT / "README.md", INDEX}


def test_the_formats_page_has_every_format_at_its_version():
    sources = [
        file for folder in ("autostore_env", "agents", "eval", "train") for file in (ROOT / folder).rglob("*.py")
    ]
    in_code = {found for file in sources for found in re.findall(r'FORMAT, VERSION = "(.*)", (\d+)', read(file))}
    assert set(re.findall(r"^\| `(autostore-.*)` \| (\d+) \|", read(ROOT / "docs/formats.md"), re.MULTILINE)) == in_code


def test_one_version_is_stated_everywhere():
    version = autostore_env.__version__
    assert tomllib.loads(read(ROOT / "pyproject.toml"))["project"]["version"] == version
    assert f"\nversion: {version}\n" in read(ROOT / "CITATION.cff")
    assert re.search(r"^## (.*)", read(ROOT / "CHANGELOG.md"), re.MULTILINE)[1] == version


@pytest.mark.parametrize("table", [name for name in autostore_env.__all__ if name.endswith("_COLUMNS")])
def test_every_column_is_documented_in_order(table):
    page = read(ROOT / "docs" / ("site.md" if table.startswith("SITE_") else "paper-model.md"))
    rows = page.split(f"| `{table}` | |\n")[1].split("\n\n")[0].splitlines()
    named = [name for row in rows for name in re.findall(r"`(\w+)`", row.split("|")[1])]
    assert tuple(named) == getattr(autostore_env, table)
