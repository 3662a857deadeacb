import csv
import io

import pytest

from rpca_app.jobs.results.tables import to_csv


@pytest.mark.parametrize("delimiter", [",", ";", "\t"])
@pytest.mark.parametrize("name", ["=1+1", "-1", "-1.5", "x;=1+1", "x; @a,b", 'x;"=1+1', "x\t+1", "x\n=1+1"])
def test_no_cell_is_a_formula_wherever_a_spreadsheet_splits(name, delimiter):
    table = to_csv(["before", "name"], [{"before": "a", "name": name}])
    cells = [cell for row in csv.reader(io.StringIO(table, newline=""), delimiter=delimiter) for cell in row]
    assert not [cell for cell in cells if cell.lstrip().startswith(("=", "+", "-", "@"))]


def test_numbers_and_plain_names_are_left_alone():
    assert to_csv(["a", "b"], [{"a": -1.5, "b": "x-1.mp4; y.mp4"}]) == "a,b\r\n-1.5,x-1.mp4; y.mp4\r\n"
