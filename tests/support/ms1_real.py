"""The real labelled slices, and how far a store's ratios lie from what is known of them."""

from __future__ import annotations

import csv
import json
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa

import isostore
from isostore.chemistry.masses import NEUTRON_SHIFT
from isostore.pipeline.frames import as_one_list
from isostore.udfs.envelopes import envelope_calibration
from isostore.udfs.multiplet_fits import envelope_fit
from tests.support.ms1_scoring import Known

SLICES = {
    "silac_lys8": ("SilacTest.pep.xml.gz", "lys8.toml"),
    "triplex": ("ids_with_placeholders.csv", "tag3.toml"),
    "dimethyl": ("ids.csv", "dimethyl2_6"),
    "deuterated_linker": ("ids.csv", "dss_d12.toml"),
}
"""Each slice's PSMs and label."""


def ingest_slice(store, data: Path, name: str, study=None, psms=None, label=None) -> None:
    """Add a slice as a study, by default under its own name and with its own PSMs and label."""
    folder, label = data / "real_labels" / name, label or SLICES[name][1]
    files = [*folder.glob("*.mzML.gz"), folder / (psms or SLICES[name][0])]
    store.ingest(files, study=study or name, label=folder / label if "." in label else label)


class Ratios(NamedTuple):
    """A slice's rows of `expected.csv`, and by row and channel our log2 ratios and their errors."""

    expected: list[dict[str, str]]
    log2: np.ndarray
    se: np.ndarray

    def column(self, name: str) -> np.ndarray:
        """A column of expected ratios, in log2."""
        return np.log2([float(row[name] or "nan") for row in self.expected])

    def where(self, name: str, value: str) -> np.ndarray:
        return np.array([row[name] == value for row in self.expected])

    def errors_from(self, name: str) -> np.ndarray:
        """For the rows that have an expected ratio. A missing ratio or a bound is a miss."""
        known = self.column(name)
        return np.nan_to_num(abs(self.log2[:, 0] - known), nan=np.inf)[np.isfinite(known)]

    def scatter(self, rows=slice(None), about=slice(None)) -> np.ndarray:
        """Some rows' distances from each channel's median over some rows."""
        distances = abs(self.log2[rows] - np.nanmedian(self.log2[about], axis=0))
        return np.nan_to_num(distances, nan=np.inf)


def slice_ratios(store: isostore.Store, data: Path, name: str, study=None) -> Ratios:
    """The ratios of a slice's study."""
    with (data / "real_labels" / name / "expected.csv").open() as file:
        expected = list(csv.DictReader(file))
    query = """
        SELECT peptidoform, charge,
            list(if(flag LIKE '%_bound%', NULL, ratio) ORDER BY channel DESC),
            list(log2_se ORDER BY channel DESC)
        FROM ion_ratios WHERE study = $study GROUP BY ALL"""
    found = {row[:2]: row[2:] for row in store.sql(query, {"study": study or name}).fetchall()}
    nothing = np.full_like(np.array(next(iter(found.values())), float), np.nan)
    values = np.array(
        [found.get((r["peptide"], int(r["charge"])), nothing) for r in expected], float
    )
    return Ratios(expected, np.log2(values[:, 0]), values[:, 1])


def errors_among_wrong_psms(
    store: isostore.Store, study: str, known: Known, draws: int, seed: int = 0
) -> np.ndarray:
    """The log2 errors of five right ions that are calibrated with three wrong ones, drawn often.

    Two of the wrong PSMs name an ion whose first or second isotope peak is their monoisotopic one,
    as a search engine's commonest mistake does. The third names an m/z with nothing behind it.
    """
    random = np.random.default_rng(seed)
    query = """
        WITH ions AS (
            SELECT list({
                'sequence': sequence, 'rt_s': rt_s,
                'multiplet': multiplet(peptidoform, charge, $study)
            } ORDER BY sequence) AS ions
            FROM psms WHERE study = $study
        ),
        scans AS (
            SELECT list(struct_pack(spectrum_index, rt_s, mz, intensity)) AS scans
            FROM spectra WHERE study = $study AND ms_level = 1
        )
        SELECT unnest(ions, max_depth := 2), unnest(crop_scans(
            scans,
            [
                {'rt_start_s': i.rt_s - 60, 'rt_end_s': i.rt_s + 60, 'mz': i.multiplet.mz}
                FOR i IN ions
            ],
            65
        )) AS scans
        FROM ions, scans"""
    table = store.sql(query, {"study": study}).to_arrow_table().combine_chunks()
    errors = []
    for _ in range(draws):
        drawn = table.take(random.choice(len(table), 8, replace=False)).combine_chunks()
        multiplets = drawn["multiplet"].to_pylist()
        for wrong, shift_da in zip(
            multiplets, (NEUTRON_SHIFT, 2 * NEUTRON_SHIFT, 0.3), strict=False
        ):
            for channel in wrong["channels"]:
                channel["mz"] = [mz + shift_da / wrong["charge"] for mz in channel["mz"]]
        ions = {
            "scans": drawn["scans"].chunk(0),
            "multiplet": pa.array(multiplets, drawn["multiplet"].type),
            "rt_s": drawn["rt_s"].chunk(0),
        }
        calibration = envelope_calibration(as_one_list(pa.table(ions)), pa.nulls(1, pa.string()))
        settings = pa.array([json.dumps(calibration[0].as_py())] * len(drawn))
        fits = envelope_fit(*ions.values(), settings).to_pylist()
        for sequence, multiplet, fit in list(
            zip(drawn["sequence"].to_pylist(), multiplets, fits, strict=True)
        )[3:]:
            light, *others = fit["channels"]
            for other in others:
                ratio = (other["intensity"] or np.nan) / (light["intensity"] or np.nan)
                errors.append(
                    np.log2(ratio / known[sequence, multiplet["charge"], other["channel"]])
                )
    return np.nan_to_num(np.abs(errors), nan=np.inf)
