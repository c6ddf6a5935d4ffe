"""`python -m opflab.papers.league DOCS [--all DIR] [--standard DIR] [--centre-bias DIR]`."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Annotated

import pandas as pd
import typer

from opflab.errors import InputError, located
from opflab.papers import quoted_page
from opflab.papers.finished import finished, report_bounds
from opflab.papers.league.figure import gap_map
from opflab.papers.league.page import (
    ALL,
    CENTRE_BIAS,
    FIGURE,
    STANDARD,
    STUDIES,
    Study,
    csv_path,
    league_page,
)
from opflab.papers.league.standings import Standings, centre_bias, standings
from opflab.papers.pages import run_command, save_png
from opflab.papers.quoted import judge, quoted_rows
from opflab.report import notes
from opflab.report.analysis import Analysis, Family
from opflab.report.bounds import BoundCheck, check_bounds
from opflab.report.figures.saving import Drawing
from opflab.report.files import spreadsheet, write_text, writing
from opflab.results import load
from opflab.stats.table import Table


def publish_league(folders: Mapping[str, Path], docs: Path) -> dict[Path, BoundCheck]:
    """`folders` are by study. Nothing is written unless all are sound; the files of any other study go."""
    if not docs.is_dir():
        raise InputError(f"{docs}: there is no such folder for the page")
    studies = {name: _study(name, folder) for name, folder in folders.items()}
    leagues, bias, frames = {}, None, {}
    for name, study in studies.items():
        with located(str(folders[name])):
            family = _single_objective(study.analysis)
            if name == CENTRE_BIAS:
                bias = centre_bias(family)
                frames[name] = bias.reset_index()
            else:
                leagues[name] = standings(family)
                frames[name] = _cases(leagues[name])
    judged = list(map(judge, quoted_rows()))
    files = {csv_path(name): spreadsheet(Table(name, "", frame)) for name, frame in frames.items()}
    files[quoted_page.CSV] = quoted_page.quoted_csv(judged)
    files[quoted_page.PAGE] = league_page(studies, leagues, bias, quoted_page.quoted_part(judged))

    stale = [csv_path(name) for name in STUDIES if name not in studies]
    if ALL in leagues:
        save_png(Drawing(FIGURE, "", partial(gap_map, leagues[ALL])), docs / "figures")
    else:
        stale.append(f"figures/{FIGURE}.png")
    for name, text in files.items():
        write_text(docs / name, text)
    for path in filter(Path.exists, map(docs.joinpath, stale)):
        with writing(path):
            path.unlink()
    return {folders[name]: study.bounds for name, study in studies.items() if name in leagues}


def _study(name: str, folder: Path) -> Study:
    results = load(folder)
    if (held := results.manifest["study"]["name"]) != name:
        raise InputError(f"--{name}: {folder} holds the study {held!r}, not {name!r}")
    return Study(finished(results, points=False), check_bounds(results))


def _single_objective(analysis: Analysis) -> Family:
    found = [family for family in analysis.families if not family.comparisons[0].several_objectives]
    if len(found) != 1:
        raise InputError(
            f"a league needs one experiment of cases with one objective, and this has {len(found)}"
        )
    return found[0]


def _cases(league: Standings) -> pd.DataFrame:
    """A problem's caveats stand in its first row."""
    frame = league.cases
    caveats = {c.key[1:]: " ".join([*notes.data(c), *notes.best_known(c)]) for c in league.family.comparisons}
    problems = zip(frame["system"], frame["case"], strict=True)
    return frame.assign(caveats=[caveats.pop(problem, "") for problem in problems])


_Folder = Annotated[Path | None, typer.Option(metavar="DIR", help="The results of that study.")]


def main(
    docs: Annotated[Path, typer.Argument(metavar="DOCS", help="The folder of the documentation.")],
    everything: Annotated[
        Path | None, typer.Option("--all", metavar="DIR", help="The results of that study.")
    ] = None,
    standard: _Folder = None,
    centre_bias: _Folder = None,
) -> None:
    """Write DOCS/league.md anew, with its figure and CSV files. A study that is not named is left out.

    The exit status is 1 if a feasible run lies below a certified bound, which the page then states.
    """
    folders = {ALL: everything, STANDARD: standard, CENTRE_BIAS: centre_bias}
    report_bounds(publish_league({name: folder for name, folder in folders.items() if folder}, docs))


if __name__ == "__main__":
    run_command(main)
