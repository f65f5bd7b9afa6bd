"""Programs written against a release keep working."""

from scripts import released_names


def test_no_released_name_has_gone():
    released = released_names.FILE.read_text(encoding="utf-8").splitlines()
    assert {line.split()[0] for line in released} >= {"command", "python", "table", "function"}
    assert sorted(set(released) - released_names.todays_names()) == []
