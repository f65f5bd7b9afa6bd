"""Every private query opens with a comment whose `Reads:` line names the tables that it reads."""

import json
import re
from pathlib import Path

import duckdb
import pytest

SQL = Path(__file__).parents[2] / "sql"
MODELS = sorted(p for folder in ("steps", "exports") for p in (SQL / folder).rglob("*.sql"))


def tables_read(node, ctes=frozenset()):
    if isinstance(node, list):
        return {table for child in node for table in tables_read(child, ctes)}
    if not isinstance(node, dict):
        return set()
    if node.get("type") == "BASE_TABLE":
        return {node["table_name"]} - ctes
    found = set()
    for cte in node.get("cte_map", {}).get("map", ()):
        found |= tables_read(cte["value"], ctes)
        ctes |= {cte["key"]}
    if node.get("type") == "RECURSIVE_CTE_NODE":
        ctes |= {node["cte_name"]}
    return found | tables_read([child for key, child in node.items() if key != "cte_map"], ctes)


@pytest.mark.parametrize("path", MODELS, ids=lambda path: str(path.relative_to(SQL)))
def test_a_model_names_what_it_reads(path):
    text = path.read_text(encoding="utf-8")
    parsed = json.loads(duckdb.execute("SELECT json_serialize_sql($1)", [text]).fetchone()[0])
    assert not parsed["error"], parsed
    (query,) = parsed["statements"]
    heading = " ".join(re.match(r"(--.*\n)*", text)[0].replace("--", "").split())
    named = re.search(r"Reads: (\w+(?:, \w+)*)", heading)
    assert named, f"add the line: -- Reads: {', '.join(sorted(tables_read(query)))}"
    assert set(named[1].split(", ")) == tables_read(query)
