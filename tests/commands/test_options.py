"""Options, as keywords and as flags."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
import typer.main

from isostore.commands import build_app
from isostore.errors import OptionError
from isostore.options import option, pick, warn_of_no_effect


@dataclass(frozen=True)
class Options:
    switch: bool = option(False, "")
    count: int = option(1, "")
    share: float = option(0.5, "")
    name: str | None = option(None, "")
    names: tuple[str, ...] = option((), "")


@pytest.mark.parametrize(
    ("name", "value"),
    [("switch", "false"), ("switch", 2), ("count", 2.9), ("count", True), ("count", np.inf),
     ("share", True), ("share", "half"), ("name", ["a"]), ("name", False), ("names", {"a": "b"})],
)  # fmt: skip
def test_a_value_that_would_change_its_meaning_is_refused(name, value):
    with pytest.raises(OptionError, match=f"--{name} takes"):
        pick(Options, {name: value})


def test_a_value_that_keeps_its_meaning_is_taken():
    given = {"switch": np.True_, "count": 2.0, "share": "0.25", "name": 126, "names": Path("a")}
    assert pick(Options, given) == Options(True, 2, 0.25, "126", ("a",))
    given = {"switch": 0, "count": np.int64(3), "share": 1, "names": np.array([114, 115])}
    assert pick(Options, given) == Options(False, 3, 1.0, None, ("114", "115"))


def test_every_switch_of_a_step_can_be_turned_off():
    commands = typer.main.get_command(build_app()).commands
    switches = [p for p in commands["run"].params if getattr(p, "is_flag", False)]
    assert {"own_q_values", "decoy_plus_one"} <= {switch.name for switch in switches}
    for switch in switches:
        arguments = ["store", f"--no-{switch.opts[0][2:]}"]
        assert commands["run"].make_context("run", arguments).params[switch.name] is False


def test_options_without_effect_are_named_in_one_warning(caplog):
    warn_of_no_effect([], on="MRM")
    warn_of_no_effect(["min_purity", "ppm"], on="MRM")
    assert caplog.messages == ["--min-purity, --ppm have no effect on MRM."]
