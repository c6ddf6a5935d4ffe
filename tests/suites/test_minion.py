"""cec2017_2022_golden.csv was computed by the organisers' C sources, on their own data files.

Those are in the repositories CEC2017-BoundContrained and 2022-SO-BO of P-N-Suganthan. Each function has a
value at the centre, and one at the point whose j-th coordinate, from 1, is (37 j + 11 function) mod 199 - 99.
"""

import csv
import sys
from pathlib import Path

import numpy as np
import pytest

import opflab
from opflab.systems.suites import SUITES, minion

DIMENSIONS = {
    "cec2017": 10,
    "cec2017-30": 30,
    "cec2017-50": 50,
    "cec2017-100": 100,
    "cec2022": 10,
    "cec2022-20": 20,
}
MINIMA = {
    "2017": (100, *range(300, 3001, 100)),
    "2022": (300, 400, 600, 800, 900, 1800, 2000, 2200, 2300, 2400, 2600, 2700),
}


def golden_rows(**wanted):
    with Path(__file__).with_name("cec2017_2022_golden.csv").open() as file:
        return [row for row in csv.DictReader(file) if all(row[key] == str(wanted[key]) for key in wanted)]


@pytest.mark.parametrize(("name", "dimension"), DIMENSIONS.items())
def test_values_and_minima_match_the_official_source(name, dimension):
    rows = golden_rows(year=name[3:7], dim=dimension)
    for case, row, minimum in zip(SUITES[name].case_names, rows, MINIMA[name[3:7]], strict=True):
        problem = opflab.problem(name, case)
        scattered = (37 * np.arange(1, dimension + 1) + 11 * int(row["function"])) % 199 - 99.0
        values = problem.evaluate([scattered, np.zeros(dimension), problem.minimiser]).objective
        assert values == pytest.approx([float(row["scattered"]), float(row["centre"]), minimum], rel=1e-11)
        assert problem.optimum == minimum
        assert np.abs(problem.minimiser).max() < problem.upper.min() == -problem.lower.max() == 100
        assert values.max() < problem.ceiling


@pytest.mark.parametrize("number", [1, *range(3, 13)])
def test_functions_of_one_number_from_both_years_can_take_turns(number):
    rows = golden_rows(function=number, dim=10)
    assert [row["year"] for row in rows] == ["2017", "2022"]
    for row in rows * 2:
        value = opflab.problem(f"cec{row['year']}", f"f{number}").evaluate(np.zeros(10)).objective[0]
        assert value == pytest.approx(float(row["centre"]), rel=1e-11)


def test_without_minionpy_the_message_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "minionpy", None)
    minion._function.cache_clear()
    with pytest.raises(opflab.InputError, match=r"CEC 2022 needs .* pip install 'opflab\[cec\]'"):
        opflab.problem("cec2022", "f1")
    assert opflab.problem("cec2020", "f1").optimum == 100
