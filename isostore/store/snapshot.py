"""A store as it was at one moment. Taking a snapshot needs no lock."""

from __future__ import annotations

import json
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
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
        snapshot = cls._read(root)
        return replace(
            snapshot,
            manifest=snapshot.manifest.with_stale_elsewhere(snapshot._stale_through_other_stores()),
        )

    def _stale_through_other_stores(self) -> Iterator[str]:
        """Ids of the analyses that read an `--also` store whose results are no longer the same.

        A store that is out of reach counts as unchanged, so that a copy can stand alone.
        """
        read = cache(self._read)
        for analysis in self.manifest.analyses:
            for root, then in analysis.parameters.get("also", {}).items():
                with suppress(StoreError):
                    other, tables = read(Path(root)).manifest, analysis.input_hashes
                    is_stale_there = any(map(other.is_stale, other.analyses_behind(tables)))
                    if is_stale_there or other.tables_hash(tables) != then:
                        yield analysis.analysis_id

    @classmethod
    def _read(cls, root: Path) -> Snapshot:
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


def warn_of_stale_tables(
    stores: Iterable[Snapshot], tables: Collection[str], study: str | None = None
) -> None:
    """Warn of stale results in some tables: of a store, and of the `--also` stores after it."""
    for position, store in enumerate(stores):
        analyses = store.manifest.analyses_behind(tables, study)
        if position == 0:
            warn_of_stale(store.manifest, analyses)
        else:
            of_studies = [analysis for analysis in analyses if analysis.study is not None]
            warn_of_stale(store.manifest, of_studies, store.root)


def warn_of_stale(manifest: Manifest, analyses: list[Analysis], root: Path | None = None) -> None:
    """Tell the user which of these results no longer follow from their inputs."""
    stale = [analysis for analysis in analyses if manifest.is_stale(analysis)]
    for step in dict.fromkeys(analysis.step for analysis in stale):
        studies = [a.study for a in stale if a.step == step and a.study is not None]
        where = f" for study {listing(studies)}" if studies else ""
        where += f" in {root}" if root else ""
        messages.warn(
            f"The results of {step}{where} are stale: their inputs have changed. "
            f"Run `isostore {step}` again."
        )
