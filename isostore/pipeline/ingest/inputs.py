"""Find the files to read, each with its reader, from the paths that a user gives."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from isostore import messages
from isostore.chemistry.labels import Label
from isostore.errors import InputError, listing
from isostore.readers import UnknownFormat, find_reader
from isostore.readers.source import Reader, ReadOptions, Source, run_name
from isostore.readers.vendors import VendorFile, has_vendor_name
from isostore.store import layout


@dataclass(frozen=True)
class Input:
    """A file to ingest."""

    path: Path
    """Absolute, with the name that the user gave it even if that is a link."""
    reader: Reader

    @property
    def run(self) -> str | None:
        """The run that a spectrum file is. Other files name their runs inside."""
        return run_name(self.path.name) if "spectra" in self.reader.tables else None

    @property
    def is_design(self) -> bool:
        """Whether it describes samples."""
        return self.reader.tables == ("design",)


def find_inputs(
    paths: Sequence[Path], design: Path | None, options: ReadOptions, label: Label | None
) -> list[Input]:
    """Recognise every file before any is read, so that a wrong one stops the batch at once.

    A file that the user names must be readable. In a folder, files of other kinds are skipped.
    """
    inputs: list[Input] = []
    if design is not None:
        inputs.append(_recognised(Source(design, options, label)))
        if not inputs[0].is_design:
            raise InputError(
                design,
                f"--design needs a table with a `sample` column or an SDRF file, "
                f"but this is {inputs[0].reader.format}.",
            )
    for path in paths:
        if path.is_dir() and not has_vendor_name(path):
            found = _in_folder(path, options, label)
            inputs += [each for each in found if design is None or not each.is_design]
        else:
            inputs.append(_recognised(Source(path, options, label)))
    return sorted({each.path: each for each in inputs}.values(), key=lambda each: each.path)


def _recognised(source: Source) -> Input:
    path = source.path
    try:
        reader = find_reader(source)
    except OSError as error:
        raise InputError(path, f"cannot be read: {error.strerror}. Check the path.") from None
    return Input(path.parent.resolve() / path.name, reader)


def _in_folder(folder: Path, options: ReadOptions, label: Label | None) -> list[Input]:
    inputs, skipped, vendor_files = [], [], []
    for path in _walk(folder):
        try:
            each = _recognised(Source(path, options, label))
        except VendorFile as error:
            vendor_files.append(error)
            skipped.append(path.name)
        except UnknownFormat:
            if run_name(path.name) != path.name and "mz" in path.name.lower().rpartition(".")[2]:
                raise  # its extension says that it should be readable
            skipped.append(path.name)
        else:
            # Almost any table of numbers could be a wide table, so one has to be asked for by name.
            if each.reader.is_fallback and "quantities" in each.reader.tables:
                skipped.append(path.name)
            else:
                inputs.append(each)
    if not inputs:
        raise next(
            iter(vendor_files),
            InputError(folder, "holds no file that isostore reads. Name a file to learn why."),
        )
    if skipped:
        messages.note(f"Skipped in {folder}: {listing(skipped)}.")
    return inputs


def _walk(folder: Path) -> Iterator[Path]:
    """Files at any depth, leaving out hidden ones, stores and the insides of vendors' folders."""
    for path in sorted(folder.glob("[!.]*")):
        if not path.is_dir() or has_vendor_name(path):
            yield path
        elif not path.is_symlink() and not (path / layout.MANIFEST).exists():
            yield from _walk(path)
