import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Argument, Option

from app.cli.output import check_writable, picture_beside, print_findings, replacing
from app.cores import available_cores
from app.errors import Fault, Invalid
from app.propagation.radius import CONTOUR_RANGE_DBM, DEFAULT_CONTOUR_DBM, FREQUENCY_RANGE_HZ, Model

if TYPE_CHECKING:
    from app.formats.terrain.ground import Ground
    from app.formats.terrain.search import Conflicts
    from app.propagation.sites import Criterion, Pairs, Site

_PATHS_WORTH_LOGGING = 1000


def _reading(text: str) -> Any:
    return Option(help=text, rich_help_panel="Reading the sites")


def conflicts(
    sites: Annotated[Path, Argument(help="A sheet with the columns site, lat, lon, height_m and eirp_dbm.")],
    terrain: Annotated[Path, Option(metavar="FOLDER", help="Holds SRTM .hgt tiles, plain or zipped.")],
    frequency: Annotated[str, Option(metavar="HZ", help="The market's lowest, such as 3550MHz.")],
    out: Annotated[Path, Option(help="The sheet to write.")] = Path("conflicts.csv"),
    picture: Annotated[
        Path | None, Option(help="The PNG picture to write.", show_default="beside the sheet")
    ] = None,
    threshold: Annotated[
        float, Option(metavar="DBM", help="Level above which a site disturbs another.")
    ] = DEFAULT_CONTOUR_DBM,
    decimal: Annotated[Literal["point", "comma"] | None, _reading("The decimal mark.")] = None,
    encoding: Annotated[str | None, _reading("Character set, if not Unicode or Windows-1252.")] = None,
    sheet: Annotated[str | None, _reading("The worksheet, if several would do.")] = None,
    ignore_column: Annotated[
        list[str] | None, _reading("Title of a column to pass over. May be repeated.")
    ] = None,
) -> None:
    """Turn sites and terrain into a conflict list to import, and a picture of it.

    Two sites conflict if either is received at the other's antenna above the threshold, by Longley-Rice.
    """
    from app.formats.terrain.ground import Ground
    from app.formats.terrain.picture import draw
    from app.formats.terrain.search import Search
    from app.formats.terrain.sheet import write_sheet
    from app.propagation.sites import Pairs

    criterion = _criterion(frequency, threshold)
    _check_output("--out", out, sites)
    picture = picture_beside(out, picture)
    _check_output("--picture", picture, sites)
    listed = _read(sites, decimal=decimal, encoding=encoding, sheet=sheet, ignore_column=ignore_column or ())
    pairs = Pairs(listed, criterion)

    with TemporaryDirectory(prefix="terrain-") as scratch:
        ground = Ground(terrain, Path(scratch))
        search, cores = Search(pairs, ground), available_cores()
        with _progress(search.paths, search.processes(cores)) as advance:
            found = search.run(cores, advance)
        with replacing(out) as file:
            rows = write_sheet(file, found)
        with replacing(picture) as file:
            draw(file, found, ground, criterion)

    lines = [*_findings(found), ("Picture", picture), ("Sheet", f"{out}: {rows:,} rows")]
    print_findings(lines, _warnings(found, pairs, ground))


def _criterion(frequency: str, threshold_dbm: float) -> "Criterion":
    from app.formats.sweeps.grid import parse_frequency
    from app.propagation.sites import Criterion

    try:
        hertz = parse_frequency(frequency)
    except ValueError:
        hertz = 0
    low_hz, high_hz = FREQUENCY_RANGE_HZ[Model.ITM_AREA]
    if not low_hz <= hertz <= high_hz:
        span = f"from {low_hz / 1e6:g} MHz to {high_hz / 1e9:g} GHz"
        raise Invalid.of(Fault("--frequency", f"must be {span}, with its unit, such as 3550MHz"))
    low, high = CONTOUR_RANGE_DBM
    if not low <= threshold_dbm <= high:
        raise Invalid.of(Fault("--threshold", f"must be from {low} to {high} dBm"))
    return Criterion(hertz / 1e6, threshold_dbm)


def _check_output(flag: str, path: Path, sites: Path) -> None:
    check_writable(flag, path)
    if path.exists() and (path.samefile(sites) or ".hgt" in path.name.lower()):
        raise Invalid("invalid_input", f"{path} is an input. Give {flag} another name.")


def _read(path: Path, **options: Any) -> list["Site"]:
    from app.cli.sheet_files import read_sheet
    from app.formats.sheets import SheetOptions
    from app.formats.sheets.sites import read_sites

    return read_sheet(path, lambda data: read_sites(data, SheetOptions(**options))).items


@contextmanager
def _progress(paths: int, cores: int) -> Iterator[Callable[[int], None]]:
    """A bar on a terminal. A log gets a line for each tenth of the work instead."""
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    console = Console(stderr=True)
    logged = not console.is_terminal and paths >= _PATHS_WORTH_LOGGING
    on_cores = f"on {cores} cores" if cores > 1 else "on one core"
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as bar:
        task, done = bar.add_task(f"Paths {on_cores}", total=paths), 0

        def advance(more: int) -> None:
            nonlocal done
            before, done = done, done + more
            bar.advance(task, more)
            if logged and 10 * done // paths > 10 * before // paths:
                print(f"{100 * done // paths}% of {paths:,} paths, {on_cores}", file=sys.stderr, flush=True)

        yield advance


def _findings(found: "Conflicts") -> Iterator[tuple[str, str]]:
    import numpy as np

    sites = len(found.sites)
    pairs = sites * (sites - 1) // 2
    rivals = np.bincount(found.pairs.ravel(), minlength=sites)
    yield "Sites", f"{sites:,}, of which {(rivals == 0).sum():,} with no rival"
    yield (
        "Pairs",
        f"{pairs:,}: {pairs - found.near - found.paths:,} kept apart by distance alone, "
        f"{found.near:,} within 1 km, {found.paths:,} judged over the terrain",
    )
    most = f"; {found.sites[rivals.argmax()].name!r} has the most, {rivals.max():,}" if rivals.any() else ""
    yield "Conflicts", f"{len(found.pairs):,}{most}"


def _warnings(found: "Conflicts", pairs: "Pairs", ground: "Ground") -> Iterator[str]:
    from app.formats.terrain.profiles import WIDEST_BRIDGED_VOID_M
    from app.formats.terrain.search import Doubt

    # A lost minus sign puts a site so far from the others that it needs no terrain, and has no rival.
    covered = ground.covers(pairs.lats, pairs.lons)
    if astray := [site for site, known in zip(pairs.sites, covered, strict=True) if not known]:
        more = f" or {len(astray) - 1:,} more" if len(astray) > 1 else ""
        first = f"{astray[0].name!r} ({astray[0].lat:g}, {astray[0].lon:g})"
        yield f"There is no terrain under {first}{more}. No path needed it, but check the coordinates."
    if paths := found.doubts[Doubt.BRIDGED_VOID]:
        yield (
            f"Voids in the terrain, none wider than {WIDEST_BRIDGED_VOID_M} m, were bridged by a straight "
            f"line on {paths:,} of the paths."
        )
    if paths := found.doubts[Doubt.OUTSIDE_MODEL]:
        yield f"Longley-Rice has no value for {paths:,} of the paths, so those pairs are listed as conflicts."
