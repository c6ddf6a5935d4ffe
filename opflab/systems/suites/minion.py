"""The CEC 2017 and CEC 2022 functions. The optional package minionpy computes them, and holds their data."""

from functools import cache, lru_cache, partial
from pathlib import Path
from threading import get_ident
from typing import Any

import numpy as np

from opflab.errors import InputError
from opflab.problem import Floats, Ints
from opflab.systems.suites.benchmark import Benchmark

TITLES = {
    2017: (
        *("Bent cigar", "Sum of different powers", "Zakharov", "Rosenbrock", "Rastrigin"),
        *("Schaffer F7", "Lunacek bi-Rastrigin", "Non-continuous Rastrigin", "Levy", "Schwefel"),
        *(f"Hybrid of {parts}" for parts in (3, 3, 3, 4, 4, 4, 5, 5, 5, 6)),
        *(f"Composition of {parts}" for parts in (3, 3, 4, 4, 5, 5, 6, 6, 3, 3)),
    ),
    2022: (
        *("Zakharov", "Rosenbrock", "Schaffer F7", "Non-continuous Rastrigin", "Levy"),
        *(f"Hybrid of {parts}" for parts in (3, 6, 5)),
        *(f"Composition of {parts}" for parts in (5, 3, 5, 6)),
    ),
}


def minion_function(system: str, number: int, *, year: int, dimension: int) -> Benchmark:
    minimum = float(_function(year, number, dimension).f_opt)
    data = Path(_minionpy(year).__file__).parent / "cec_input_data" / f"input_data_{year}"
    minimiser = np.loadtxt(data / f"shift_data_{number}.txt", max_rows=1)[:dimension]
    if (year, number) == (2017, 9):  # the organisers' Levy is least where the rotated point is all ones
        minimiser += np.linalg.solve(np.loadtxt(data / f"M_9_D{dimension}.txt"), np.ones(dimension))
    edge, values = np.full(dimension, 100.0), partial(_values, year, number)
    description = f"{TITLES[year][number - 1]}, {dimension} dimensions"
    return Benchmark(system, f"f{number}", description, -edge, edge, minimum, minimiser, values)


def _minionpy(year: int) -> Any:
    try:
        import minionpy
    except ImportError:
        raise InputError(f"CEC {year} needs the package minionpy: pip install 'opflab[cec]'") from None
    return minionpy


@cache
def _function(year: int, number: int, dimension: int) -> Any:
    """Each process makes its own, since one cannot be pickled."""
    return getattr(_minionpy(year), f"CEC{year}Functions")(number, dimension)


@lru_cache(maxsize=1)
def _taking_over(year: int, number: int, dimension: int, _thread: int) -> Any:
    """minionpy keeps one function's data, and reads anew for another number or size, but not another year."""
    _function(year, 3 if number == 1 else 1, dimension)([[0.0] * dimension])
    return _function(year, number, dimension)


def _values(year: int, number: int, X: Floats, _seeds: Ints) -> tuple[Floats, Floats]:
    values = np.empty(0)
    if len(X):
        values = np.array(_taking_over(year, number, X.shape[1], get_ident())(X.tolist()), dtype=np.float64)
    return values, np.where(np.isfinite(values), 0.0, np.inf)
