"""The manual: its commands run, its links lead somewhere, and its generated pages are current."""

import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from ccm._arguments import build_parser
from support.commands import ccm_process
from support.gazebo import why_no_gazebo

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def commands(page, program):
    lines = (
        shlex.split(line, comments=True)
        for block in blocks(page, "sh")
        for line in block.splitlines()
    )
    return [words[1:] for words in lines if words[:1] == [program]]


@pytest.mark.slow
@pytest.mark.real_time
@pytest.mark.parametrize("page", ["README.md", "docs/getting-started/tutorial.md"])
def test_the_commands_run_in_order(page, tmp_path):
    for name, text in re.findall(
        r"<!-- file: (\S+) -->\n```yaml\n(.*?)```", (ROOT / page).read_text(), re.DOTALL
    ):
        (tmp_path / name).write_text(text)
    assert len(commands(ROOT / page, "ccm")) >= 3
    for arguments in commands(ROOT / page, "ccm"):
        if "gazebo" in arguments and why_no_gazebo():
            pytest.skip(f"the last command was not run: {why_no_gazebo()}")
        assert "warning" not in ccm_process(*arguments, cwd=tmp_path).stderr


@pytest.mark.timed
@pytest.mark.slow
def test_the_turtlebots_page_shows_what_its_first_commands_print(tmp_path):
    page = ROOT / "docs/getting-started/turtlebots.md"
    *_, run = [ccm_process(*arguments, cwd=tmp_path) for arguments in commands(page, "ccm")[:3]]
    assert blocks(page, "text")[0] in run.stderr
    assert "warning" not in run.stderr
    assert "unproved" not in run.stdout + run.stderr
    model = (tmp_path / "fleet.yaml").read_text()
    assert all(line in model for line in blocks(page, "yaml")[0].splitlines())


def test_the_readmes_make_targets_do_what_it_says():
    targets = [target for (target,) in commands(ROOT / "README.md", "make")]
    plan = subprocess.check_output(["make", "--dry-run", *targets], cwd=ROOT, text=True)
    assert "ccm demo --plot demo.png" in plan
    assert "pytest" in plan


@pytest.mark.timed
def test_the_python_page_runs(tmp_path):
    code = "".join(blocks(ROOT / "docs/reference/python.md", "python"))
    output = subprocess.check_output(
        [sys.executable, "-c", code], cwd=tmp_path, text=True, timeout=120
    )
    assert re.fullmatch(r"proved 0\.5, measured [\d.]+\n\[-[\d.]+\] True\n", output)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_every_command_parses_and_every_link_leads_somewhere(page):
    for arguments in commands(page, "ccm"):
        assert build_parser().parse_args(arguments).command
    for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        if file.startswith("https://"):
            continue
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            words = (re.sub(r"[^\w -]", "", heading.lower()) for heading in headings)
            assert anchor in [heading.replace(" ", "-") for heading in words]


@pytest.mark.parametrize("front", ["README.md", "docs/README.md"])
def test_the_front_pages_list_every_page(front):
    links = re.findall(r"\]\(([^)#]+)", (ROOT / front).read_text())
    listed = {(ROOT / front).parent / link for link in links}
    assert {page for page in PAGES if page.name != "README.md"} - listed == set()


def test_every_page_that_the_source_cites_exists():
    folders = [*ROOT.glob("ccm*"), *(ROOT / name for name in ("benchmarks", "examples", "launch"))]
    suffixes = {".py", ".pyi", ".yaml", ".msg", ".srv", ".action", ".xml", ".cc", ".cpp"}
    cited = {
        (str(path.relative_to(ROOT)), page)
        for folder in (*folders, ROOT / "test")
        for path in folder.rglob("*")
        if path.suffix in suffixes
        for page in re.findall(r"docs/[\w/-]+\.md", path.read_text(errors="replace"))
    }
    assert cited
    assert {(path, page) for path, page in cited if not (ROOT / page).exists()} == set()


def test_no_equation_has_what_github_would_take_for_markdown():
    for page in PAGES:
        prose = re.sub(r"```.*?```|`.*?`", "", page.read_text(), flags=re.DOTALL)
        assert prose.count("$") % 2 == 0, page
        for _, equation in re.findall(r"(\$\$?)(.+?)\1", prose, re.DOTALL):
            assert not re.search(r"\\\W|[*<>|]|\W_|\n[-+] ", equation), (page, equation)


def test_the_citation_is_of_this_version():
    version = yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"]
    assert f'\nversion = "{version}"\n' in (ROOT / "pyproject.toml").read_text()


def test_the_generated_pages_are_current():
    for name, page in runpy.run_path(str(ROOT / "docs/generate.py"))["PAGES"].items():
        assert (ROOT / "docs" / name).read_text() == page(), "run `make docs`"
