"""The library as someone else installs it, away from this checkout and with no network."""

import ast
import json
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tomllib
from importlib.metadata import distribution, packages_distributions
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet
from packaging.utils import canonicalize_name

import cdarn

ROOT = Path(__file__).parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def elsewhere(tmp_path_factory):
    """A git repository of the package, and an environment that borrows only its dependencies."""
    folder = tmp_path_factory.mktemp("elsewhere")
    shutil.copytree(
        ROOT / "cdarn", folder / "source/cdarn", ignore=shutil.ignore_patterns("__pycache__")
    )
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, folder / "source")
    for command in (
        "init",
        "add .",
        "-c user.name=test -c user.email=test commit --no-gpg-sign -m test",
    ):
        run("git", *command.split(), cwd=folder / "source")
    run(sys.executable, "-m", "venv", "--without-pip", folder / "venv")
    (packages,) = folder.glob("venv/lib/*/site-packages")
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    return folder


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_quick_start_and_the_command(elsewhere, source):
    python, target = elsewhere / "venv/bin/python", f"git+{(elsewhere / 'source').as_uri()}"
    if source == "wheel":
        run(sys.executable, "-m", "build", "--no-isolation", "-o", elsewhere, elsewhere / "source")
        (target,) = elsewhere.glob("*.whl")
    offline = ["--no-index", "--no-deps", "--no-build-isolation", "--force-reinstall"]
    run(python, "-m", "pip", "install", *offline, target, cwd=elsewhere)

    # A file in the place of each cache folder makes the package read-only, even for root.
    for package in elsewhere.glob("venv/lib/*/site-packages/cdarn/**/__init__.py"):
        shutil.rmtree(package.with_name("__pycache__"), ignore_errors=True)
        package.with_name("__pycache__").touch()
    cache = elsewhere / "cache"
    options = {
        "cwd": elsewhere,
        "env": {"PATH": os.environ["PATH"], "HOME": str(cache), "CDARN_OFFLINE": "1"},
    }
    quick_start = re.search(r"```python\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.S)[
        1
    ]
    output = run(python, "-c", quick_start + "print(cdarn.__file__)", **options)
    assert "Is there memory, and at which lags?\n  Yes." in output
    assert str(elsewhere / "venv") in output
    assert list(cache.rglob("*.nbi"))

    if source == "git":  # and with nowhere at all to cache
        options["env"]["HOME"] = os.devnull
    example = ROOT / "data/example.csv"
    report = run(elsewhere / "venv/bin/cdarn", "fit", example, "-r", "10min", "--json", **options)
    assert json.loads(report)["q"] == pytest.approx(
        cdarn.fit(cdarn.read_events(example, "10min")).q
    )
    for blocker in elsewhere.glob("venv/lib/*/site-packages/cdarn/**/__pycache__"):
        blocker.unlink()


def test_the_dependencies_are_what_the_library_imports():
    modules = {"networkx_temporal"}  # found and not imported, for its data
    for path in (ROOT / "cdarn").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                modules |= {alias.name.split(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                modules.add(node.module.split(".")[0])
    providers = packages_distributions()
    used = {canonicalize_name(providers[module][0]) for module in modules - sys.stdlib_module_names}
    extras = PROJECT["optional-dependencies"]
    optional = {Requirement(line).name for line in extras["excel"] + extras["parquet"]}
    assert used - optional == {Requirement(line).name for line in PROJECT["dependencies"]}


def pins():
    lines = (ROOT / "requirements.txt").read_text().splitlines()
    return [Requirement(line) for line in lines if not line.startswith("#")]


def test_the_pins_are_what_is_installed():
    assert not [pin for pin in pins() if distribution(pin.name).version not in pin.specifier]


def test_the_pins_accept_every_python_that_the_readme_names():
    """A release such as 3.11 is promised from its first patch on: Debian 12 has 3.11.2."""
    readme = (ROOT / "README.md").read_text("utf-8")
    ranges = re.findall(r"Python\s+3\.(\d+)(?:\s+to\s+3\.(\d+))?", readme)
    minors = {minor for low, high in ranges for minor in range(int(low), int(high or low) + 1)}
    assert PROJECT["requires-python"] == f">=3.{min(minors)}"

    pythons = [f"3.{minor}.{patch}" for minor in sorted(minors) for patch in range(20)]
    refusals = {}
    for pin in pins():
        accepted = SpecifierSet(distribution(pin.name).metadata.get("Requires-Python", ""))
        if refused := [python for python in pythons if python not in accepted]:
            refusals[pin.name] = refused
    assert not refusals


def test_importing_is_light():
    loaded = run(sys.executable, "-c", "import sys, cdarn; print(*sys.modules)").split()
    assert not {"matplotlib", "dask", "distributed", "networkx", "pooch"} & set(loaded)


def test_the_citations_have_this_version():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text())
    assert (citation["version"], citation["license"]) == (cdarn.__version__, PROJECT["license"])
    assert f"version = {{{cdarn.__version__}}}" in (ROOT / "book/citing.md").read_text("utf-8")


def lines_of_code(path):
    """How many lines are not blank, a comment or part of a docstring."""
    source = path.read_text("utf-8")
    lines = dict(enumerate(map(str.strip, source.split("\n")), start=1))
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
            for number in range(node.lineno, node.end_lineno + 1):
                lines[number] = ""
    return sum(bool(line) and not line.startswith("#") for line in lines.values())


@pytest.mark.parametrize("page", ["README.md", "book/contributing.md"])
def test_the_stated_sizes_are_within_a_tenth(page):
    text = " ".join((ROOT / page).read_text("utf-8").split())
    stated = re.search(r"about ([\d,]+) of the library's ([\d,]+) lines of code", text).groups()
    for folder, size in zip(["cdarn/core", "cdarn"], stated, strict=True):
        lines = sum(map(lines_of_code, (ROOT / folder).rglob("*.py")))
        assert int(size.replace(",", "")) == pytest.approx(lines, rel=0.1), folder


def test_every_public_name_is_in_the_api_summary_and_on_a_topic_page():
    public = set(cdarn.__all__) - {"__version__"}
    summary = (ROOT / "book/api.md").read_text("utf-8")
    topics = "".join(page.read_text("utf-8") for page in ROOT.glob("book/api-*.md"))
    assert set(re.findall(r"^   ~?cdarn\.(\w+)", summary, re.M)) == public
    assert set(re.findall(r":: cdarn\.(\w+)", topics)) == public
