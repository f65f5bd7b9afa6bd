"""Arguments that the verbs share, and flags made from the library's option dataclasses."""

from __future__ import annotations

import dataclasses
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, TypeVar, get_origin, get_type_hints

import typer

from isostore.options import flag

Command = TypeVar("Command", bound=Callable[..., None])

StorePath = Annotated[Path, typer.Argument(metavar="STORE", help="The store's folder.")]
Files = Annotated[
    list[Path] | None,
    typer.Argument(
        metavar="FILE...",
        help="Spectra, identifications, quantities, designs, FASTA, or folders of them.",
    ),
]
Study = Annotated[str | None, typer.Option(help="Only this study. Default: every study.")]
NewStudy = Annotated[str | None, typer.Option(help="The study to add to. Default: `default`.")]
Also = Annotated[
    list[Path] | None,
    typer.Option(metavar="STORE", help="Another store, whose studies are added. Can be repeated."),
]


def with_options(*groups: type) -> Callable[[Command], Command]:
    """Give a command's `**options` a flag for each field of some dataclasses.

    A flag that the user leaves out arrives as None, so defaults are set in the library alone.
    """

    def decorate(command: Command) -> Command:
        own = inspect.signature(command, eval_str=True).parameters.values()
        parameters = {each.name: each for each in own if each.kind is not each.VAR_KEYWORD}
        for group in groups:
            hints = get_type_hints(group)
            for field in dataclasses.fields(group):
                parameters.setdefault(field.name, _parameter(group, field, hints[field.name]))
        command.__signature__ = inspect.Signature(list(parameters.values()))  # type: ignore[attr-defined]
        command.__annotations__ = {name: each.annotation for name, each in parameters.items()}
        return command

    return decorate


def _parameter(group: type, field: dataclasses.Field[Any], hint: Any) -> inspect.Parameter:
    name, text = flag(field.name), field.metadata["help"]
    if (choices := field.metadata["choices"]) and not all(str(each) in text for each in choices):
        text += f" One of: {', '.join(map(str, choices))}."
    if hint in (bool, bool | None):
        name = f"{name}/--no-{name[2:]}"
    if field.default not in (None, ()) and field.default is not False:
        text += f" Default: {'on' if field.default is True else field.default}."
    option = typer.Option(name, help=text, rich_help_panel=_panel(group))
    kind = list[str] if get_origin(hint) is tuple else hint
    return inspect.Parameter(
        field.name,
        inspect.Parameter.KEYWORD_ONLY,
        default=None,
        annotation=Annotated[kind | None, option],
    )


def _panel(group: type) -> str:
    """A heading for a group's flags: `Summarize` for SummarizeOptions, else its package's name."""
    name = group.__name__.removesuffix("Options")
    family = group.__module__.partition("quantifiers.")[2].partition(".")[0]
    titles = {"mrm": "MRM", "ms1_labels": "MS1 labels", "label_free": "Label-free"}
    return titles.get(family) or (family or name).capitalize()
