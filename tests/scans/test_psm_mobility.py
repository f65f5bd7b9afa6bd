"""The ion mobility of PSMs, as each engine writes it."""

import pytest

from tests.identifications.writing import cv, hit, mzid, pepxml, query, read_rows, run_summary
from tests.tables.helpers import tabbed

RESULTS = {
    "plain": "run,peptide,charge,rt_s,mobility\nr,ACK,2,60,{}\n",
    "pepXML": pepxml(run_summary(query(hit("ACK"), ion_mobility="{}"))),
    "mzIdentML": mzid(result=cv("MS:1002815", "inverse reduced ion mobility", "{}")),
    "FragPipe": tabbed("""
        Spectrum | Peptide | Charge | Ion Mobility | Protein | Assigned Modifications
        r.12.12.2 | ACK | 2 | {} | P1 | 2C(57.0214)
    """),
    "MaxQuant": tabbed("""
        Raw file | Modified sequence | Charge | Scan number | 1/K0
        r | _ACK_ | 2 | 12 | {}
    """),
    "Sage": tabbed("""
        peptide | scannr | charge | hyperscore | ion_mobility
        ACK | 12 | 2 | 30 | {}
    """),
}


@pytest.mark.parametrize("engine", RESULTS)
@pytest.mark.parametrize(("written", "stored"), [(0.95, 0.95), (0, None)])
def test_a_match_has_the_mobility_that_its_file_gives(tmp_path, engine, written, stored):
    (row,) = read_rows(tmp_path, RESULTS[engine].format(written))
    assert row["mobility"] == stored
