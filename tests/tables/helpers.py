"""Writing small tables, and reading them back."""

import pytest

from isostore.errors import InputError
from isostore.messages import holding
from tests.support.reading import read_file


def tabbed(text):
    """A table typed with ` | ` between its cells, as TSV."""
    rows = (line.split(" | ") for line in text.strip().splitlines())
    return "".join("\t".join(cell.strip(" |") for cell in row) + "\n" for row in rows)


def columns(table, *names):
    """Some columns of an Arrow table, as a tuple a row; or one column, as its values."""
    values = [table[name].to_pylist() for name in names]
    return values[0] if len(names) == 1 else list(zip(*values, strict=True))


class Files:
    """Reads content as a file. `said` has the messages of the last reading."""

    def __init__(self, folder):
        self.folder = folder
        self.said = ""

    def write(self, content, name="table.txt"):
        path = self.folder / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    def read(self, content, name="table.txt", **options):
        with holding() as messages:
            tables = read_file(self.write(content, name), **options)
        self.said = "\n".join(text for _, text in messages)
        return tables

    def refusal(self, content, **options):
        with pytest.raises(InputError) as caught:
            self.read(content, **options)
        assert "table.txt" in str(caught.value)
        return caught.value.problem
