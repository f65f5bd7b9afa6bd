"""A store as it was at one moment. Taking a snapshot needs no lock."""

from __future__ import annotations

import json
from dataclasses import dataclass, replace
from pathlib import Path

from isostore import messages
from isostore.errors import OptionError, StoreError, listing
from isostore.store import layout
from isostore.store.manifest import Analysis, Manifest
from isostore.store.migrations import FORMAT_VERSION, migrate
from isostore.version import VERSION


@dataclass(frozen=True)
class Snapshot:
    """A store's folder, as an absolute path, and one state of it."""

    root: Path
    manifest: Manifest
    format_version: int = FORMAT_VERSION
    """The format of the manifest on disk. In memory it always has today's."""

    @staticmethod
    def is_vacant(root: Path) -> bool:
        """Whether a new store may be made here, and would not land among someone's files."""
        if not root.is_dir():
            return not root.exists()
        return {path.name for path in root.glob("[!.]*")} <= {layout.LOCK}

    @classmethod
    def load(cls, root: Path) -> Snapshot:
        """The last committed state of the store in a folder."""
        root = root.expanduser().resolve()
        path = root / layout.MANIFEST
        try:
            stored = json.loads(path.read_bytes())
            return cls(root, Manifest.from_json(migrate(root, stored)), stored["format_version"])
        except (FileNotFoundError, NotADirectoryError):
            raise StoreError(
                f"There is no store at {root} (it has no {layout.MANIFEST}). Check the path, or "
                "make one in a new or empty folder with `isostore ingest STORE FILE...`."
            ) from None
        except OSError as error:
            raise StoreError(f"Cannot read {path}: {error.strerror}.") from None
        except (ValueError, LookupError, TypeError):
            raise StoreError(
                f"{path} is damaged, or not isostore's. Restore it from a backup."
            ) from None

    def save(self) -> None:
        """Make this the store's state. This one rename is the commit."""
        stored = {"format_version": FORMAT_VERSION, "written_by": f"isostore {VERSION}"}
        layout.replace_text(
            self.root / layout.MANIFEST, json.dumps(stored | self.manifest.to_json())
        )

    def studies(self, study: str | None = None) -> list[str]:
        """The named study, which must exist, or else every study."""
        known = self.manifest.studies
        if study is None:
            return known
        if study not in known:
            raise OptionError(
                f"{self.root} has no study {study!r}. Its studies: {listing(known) or 'none'}."
            )
        return [study]

    def only(self, study: str | None) -> Snapshot:
        """The part that belongs to one study; None for the whole."""
        return self if study is None else replace(self, manifest=self.manifest.only(study))


def warn_of_stale(manifest: Manifest, analyses: list[Analysis]) -> None:
    """Tell the user which of these results no longer follow from their inputs."""
    stale = [analysis for analysis in analyses if manifest.is_stale(analysis)]
    for step in dict.fromkeys(analysis.step for analysis in stale):
        studies = [a.study for a in stale if a.step == step and a.study is not None]
        where = f" for study {listing(studies)}" if studies else ""
        messages.warn(
            f"The results of {step}{where} are stale: their inputs have changed. "
            f"Run `isostore {step}` again."
        )
