"""Every code sample runs, and the manual covers what is public."""

import doctest
import inspect
import os
import re
import runpy
import subprocess
import sysconfig
import zipfile
from pathlib import Path

import pytest

import mscso
from helpers import ROOT, peer

README = ROOT / "README.md"
PAGES = [README, ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
PUBLIC = {name: getattr(mscso, name) for name in mscso.__all__ if name != "problems"} | {
    f"problems.{name}": getattr(mscso.problems, name) for name in ("get", "names", "register")
}
PUBLIC |= {f"operators.{name}": getattr(mscso.operators, name) for name in dir(mscso.operators)}
BLOCK = re.compile(
    r"^```(python|console|toml|text)(?: title=\"(\S+)\")?\n(.*?)^```", re.DOTALL | re.MULTILINE
)
RELEASED = zipfile.ZipFile(ROOT / "tests" / "formats" / "manuals.zip")


def run_commands(block, is_current):
    """A line after `$` must succeed, or exit as its comment says. Other lines must be printed."""
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
    for command, shown in re.findall(r"^\$ (.*)\n((?:[^$].*\n)*)", block, re.MULTILINE):
        done = subprocess.run(
            command.partition("  #")[0],
            shell=True,
            capture_output=True,
            text=True,
            env=os.environ | {"PATH": path},
        )
        assert done.returncode == (1 if "# exits with 1" in command else 0), done.stderr
        assert not is_current or set(shown.splitlines()) <= set(done.stdout.splitlines())


def run_samples(text, is_current):
    """`sh` blocks install things or take minutes, and are left to CI and the benchmarks."""
    names = {"__name__": "__main__"}
    for language, title, block in BLOCK.findall(text):
        if title:
            Path(title).write_text(block, encoding="utf-8")
        elif language == "python":
            for name in re.findall(
                r"^(?:from|import) (numba|distributed|openmdao)", block, re.MULTILINE
            ):
                peer(name)
            exec(compile(block, "<manual>", "exec", optimize=0 if is_current else 1), names)
        elif language == "console":
            run_commands(block, is_current)


@pytest.mark.parametrize(
    "page",
    [README, *(pytest.param(page, marks=pytest.mark.thorough) for page in PAGES if page != README)],
    ids=lambda page: page.name,
)
def test_the_samples_run(page, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    run_samples(page.read_text(encoding="utf-8"), is_current=True)


def has_changed(released):
    """Samples that today's page still has are run with that."""
    today = ROOT / released.partition("/")[2]
    if not today.exists():
        return True
    texts = RELEASED.read(released).decode(), today.read_text(encoding="utf-8")
    return BLOCK.findall(texts[0]) != BLOCK.findall(texts[1])


@pytest.mark.thorough
@pytest.mark.parametrize("page", [*filter(has_changed, RELEASED.namelist())])
def test_the_samples_of_earlier_releases_run(page, tmp_path, monkeypatch):
    """Their numbers are not checked, as a method may be revised."""
    monkeypatch.syspath_prepend(tmp_path)
    run_samples(RELEASED.read(page).decode(), is_current=False)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8")):
        assert (page.parent / target).exists(), target


@pytest.mark.parametrize("name", PUBLIC)
def test_docstrings(name):
    assert inspect.getdoc(PUBLIC[name])
    # A module's own functions are listed apart, and its other names belong to numpy.
    finder = doctest.DocTestFinder(recurse=not inspect.ismodule(PUBLIC[name]))
    for test in finder.find(PUBLIC[name], name, module=False, globs={}):
        assert doctest.DocTestRunner().run(test).failed == 0


def test_only_the_intended_names_are_public():
    assert {name for name in vars(mscso) if name[0] != "_"} - {"integrations"} == {*mscso.__all__}
    assert [name for name in dir(mscso.problems) if name[0] != "_"] == [
        "Problem",
        "get",
        "names",
        "register",
    ]


def test_the_reference_names_everything_public():
    reference = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    classes = [mscso.Optimizer, mscso.Problem, mscso.Study]
    members = [name for kind in classes for name in dir(kind) if name[0] != "_"]
    arguments = set(inspect.signature(mscso.minimize).parameters) - {"unknown"}
    fields = mscso.minimize(sum, [(0, 1)], maxfev=1)
    assert [
        n
        for n in [*PUBLIC, *members, *arguments, *fields]
        if not re.search(rf"[`.]{n}\b", reference)
    ] == []


def test_the_page_of_docstrings_is_up_to_date():
    peer("sklearn"), peer("openmdao")
    tool = runpy.run_path(str(ROOT / "tools" / "make_reference.py"))
    assert tool["PAGE"].read_text(encoding="utf-8") == tool["page"]()
