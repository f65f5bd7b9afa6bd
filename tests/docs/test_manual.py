"""The manual says what the product does: its commands run, and its reference is current."""

import os
import re
import shutil
import subprocess

import pytest
import typer.main

import isostore
from isostore.commands import VERBS, build_app, main
from isostore.outputs.report import methods
from isostore.pipeline.compare import CompareOptions
from isostore.pipeline.meta import MetaOptions
from isostore.pipeline.quantify import QuantifyOptions
from isostore.pipeline.summarize import SummarizeOptions
from scripts import write_reference
from tests.conftest import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
WALKTHROUGHS = sorted((ROOT / "docs" / "walkthroughs").glob("*.md"))


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.S | re.M)


@pytest.fixture
def run_commands(tmp_path, monkeypatch, capsys):
    """Run a shell script of `isostore` commands in an empty folder, and give what they print.

    They run in this process, which spares each a second or two of start-up.
    """
    monkeypatch.chdir(tmp_path)

    def run(script):
        # bash expands quotes, variables and patterns, and passes each command's words back.
        record = r"""isostore() { printf '%s\0' "$@"; printf '\1'; }"""
        shell = ["bash", "-euc", f"{record}\n{script}"]
        recorded = subprocess.run(shell, capture_output=True, text=True, check=True).stdout
        *commands, rest = recorded.split("\1")
        assert commands and not rest
        for command in commands:
            with pytest.raises(SystemExit) as ended:
                main(command.split("\0")[:-1])
            assert ended.value.code == 0, command
        return capsys.readouterr().out

    return run


@pytest.mark.parametrize("page", WALKTHROUGHS, ids=lambda page: page.stem)
def test_a_walkthrough_runs(page, data, run_commands, monkeypatch):
    monkeypatch.setenv("DATA", str(data))
    printed = run_commands("\n".join(blocks(page, "sh")))
    assert "│" in printed
    assert not re.search(r"\b0 rows", printed)


def test_the_readme_runs(demo_store, run_commands, capsys):
    """Its two set-up commands are what CI runs; the rest is run here, on a copy of the demo."""
    setup, *commands = blocks(ROOT / "README.md", "sh")
    for line in setup.splitlines():
        assert os.access(ROOT / line.split()[0], os.X_OK)
    shutil.copytree(demo_store.path, "isostore-demo")
    assert "SIM001" in run_commands("\n".join(commands).replace(".venv/bin/", ""))
    for code in blocks(ROOT / "README.md", "python"):
        exec(code, {})
    assert "SIM001" in capsys.readouterr().out


def test_the_reference_is_current():
    for name, text in write_reference.pages().items():
        stored = (write_reference.FOLDER / name).read_text(encoding="utf-8")
        assert stored == text, "run `python -m scripts.write_reference`"


@pytest.mark.parametrize("verb", VERBS)
def test_a_command_has_an_example_that_uses_its_own_flags(verb, capsys):
    with pytest.raises(SystemExit):
        main([verb, "--help"])
    assert f"Example: isostore {verb}" in capsys.readouterr().out
    command = typer.main.get_command(build_app()).commands[verb]
    flags = {flag for parameter in command.params for flag in parameter.opts}
    assert set(re.findall(r"--[\w-]+", command.help.partition("Example")[2])) <= flags
    assert all(parameter.help for parameter in command.params)
    assert hasattr(isostore.Store, verb) or hasattr(isostore, verb)


def test_links_lead_somewhere_and_every_page_is_linked():
    linked = {
        (page.parent / target).resolve()
        for page in PAGES
        for target in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8"))
    }
    assert [path for path in linked if not path.exists()] == []
    assert set(PAGES[1:]) - linked == set()


@pytest.mark.parametrize(
    ("group", "name", "sentences"),
    [
        (QuantifyOptions, "method", methods.QUANTIFY),
        (SummarizeOptions, "select", methods.SELECT),
        (SummarizeOptions, "method", methods.SUMMARIZE),
        (CompareOptions, "method", methods.COMPARE),
        (MetaOptions, "method", methods.META),
    ],
)
def test_the_methods_paragraph_can_describe_every_method(group, name, sentences):
    assert set(group.__dataclass_fields__[name].metadata["choices"]) == set(sentences)
