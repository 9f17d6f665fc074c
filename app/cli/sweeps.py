import io
import sys
from collections.abc import Callable
from contextlib import suppress
from datetime import date, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal, TypeVar, cast

from typer import Argument, Exit, Option

from app.cli.output import check_writable, picture_beside, print_findings, replacing
from app.errors import Invalid

if TYPE_CHECKING:
    from app.formats.sweeps.survey import Survey

T = TypeVar("T")


def sweeps(
    logs: Annotated[
        list[Path],
        Argument(metavar="LOG...", help="Logs of rtl_power, hackrf_sweep or soapy_power, plain or gzipped."),
    ],
    out: Annotated[Path, Option(help="The sheet to write.")] = Path("availability.csv"),
    picture: Annotated[
        Path | None, Option(help="The PNG picture to write.", show_default="beside the sheet")
    ] = None,
    timezone: Annotated[
        str | None,
        Option(metavar="ZONE", help="Zone of the logger's clock, and of the sheet.", show_default="UTC"),
    ] = None,
    log_timezone: Annotated[
        str | None,
        Option(
            metavar="ZONE", help="Zone of the logs' times: UTC for soapy_power.", show_default="--timezone"
        ),
    ] = None,
    start: Annotated[
        str | None, Option(metavar="YYYY-MM-DD", help="First date to offer.", show_default="tomorrow")
    ] = None,
    days: Annotated[int, Option(min=1, max=366, help="How many dates to offer.")] = 7,
    low: Annotated[
        str, Option(metavar="HZ", help="Where the first channel starts, such as 88M.", show_default=False)
    ] = "0",
    high: Annotated[
        str, Option(metavar="HZ", help="Where the band ends, such as 108M.", show_default=False)
    ] = "1000G",
    channel_width: Annotated[str, Option(metavar="HZ", help="Width of a channel.")] = "200k",
    slot: Annotated[int, Option(metavar="SECONDS", help="Length of a slot.")] = 75,
    threshold: Annotated[
        float | None,
        Option(metavar="DB", help="Level from which a reading is busy.", show_default="from the noise floor"),
    ] = None,
    scale: Annotated[
        Literal["db", "linear"] | None,
        Option(help="What the logs' levels are.", show_default="from the levels"),
    ] = None,
    min_days: Annotated[
        int | None,
        Option(min=1, help="Days on which a free slot must have been observed.", show_default="all measured"),
    ] = None,
    reserve: Annotated[str, Option(metavar="AMOUNT", help="Least price of an hour.")] = "0",
) -> None:
    """Turn spectrum sweeps into a sheet of free time to import, and a picture of occupancy.

    A slot is free only if it was observed, and idle, on every measured day.
    If none is, no sheet is written and the exit status is 1.
    """
    from zoneinfo import ZoneInfo

    from app.formats.money import parse_money
    from app.formats.sweeps import summary
    from app.formats.sweeps.clock import day_number
    from app.formats.sweeps.grid import Grid, parse_frequency
    from app.formats.sweeps.levels import LIMIT_DB, Scale
    from app.formats.sweeps.pattern import find_pattern
    from app.formats.sweeps.picture import draw
    from app.formats.sweeps.sheet import measure_sheet, write_sheet
    from app.formats.sweeps.survey import Survey
    from app.formats.sweeps.threshold import estimate_threshold, given_threshold
    from app.formats.times import check_timezone

    zone = ZoneInfo("UTC" if timezone is None else _flag("--timezone", check_timezone, timezone))
    log_zone = (
        zone if log_timezone is None else ZoneInfo(_flag("--log-timezone", check_timezone, log_timezone))
    )
    grid = Grid(
        zone,
        _flag("--channel-width", parse_frequency, channel_width),
        slot,
        _flag("--low", parse_frequency, low),
        _flag("--high", parse_frequency, high),
    )
    tomorrow = day_number(datetime.now(zone).date()) + 1
    first = tomorrow if start is None else day_number(_flag("--start", _parse_date, start))
    dates = range(first, first + days)
    reserve_per_hour = _flag("--reserve", parse_money, reserve)
    if threshold is not None and not abs(threshold) <= LIMIT_DB:
        raise Invalid("invalid_input", f"--threshold must be from -{LIMIT_DB} to {LIMIT_DB} dB.")
    _check_output("--out", out, logs)
    picture = picture_beside(out, picture)
    _check_output("--picture", picture, logs)

    survey = Survey(grid, log_zone, Scale(scale) if scale else None)
    _read(logs, survey)
    level = estimate_threshold(survey.logs) if threshold is None else given_threshold(threshold, survey.logs)
    pattern = find_pattern(survey, level.decibels, min_days)
    sheet = measure_sheet(pattern, dates)
    with replacing(picture) as file:
        draw(file, survey, pattern, level.decibels)
    lines = [*summary.findings(survey, level, pattern), ("Picture", str(picture))]
    if sheet.rows:
        with replacing(out) as file:
            write_sheet(file, pattern, dates, reserve_per_hour)
        lines.append(("Sheet", f"{out}: {summary.describe_sheet(sheet, dates)}"))

    warnings = list(summary.warnings(survey, pattern, dates, sheet))
    if timezone is None and log_timezone is None:
        warnings.append("The logs' times were taken as UTC. If the logger kept local time, give --timezone.")
    print_findings(lines, warnings)
    if not sheet.rows:
        why = summary.why_nothing_is_free(pattern)
        print(f"Nothing is free, so {out} was not written. {why}", file=sys.stderr)
        raise Exit(1)


def _flag(name: str, parse: Callable[[str], T], text: str) -> T:
    try:
        return parse(text)
    except ValueError as error:
        raise Invalid("invalid_input", f"{name} {error}.") from None


def _parse_date(text: str) -> date:
    from app.formats.sweeps.clock import YEARS

    with suppress(ValueError):
        if (day := date.fromisoformat(text)).year in YEARS[3:]:  # until 1972 some offsets had seconds
            return day
    raise ValueError(f"must be a date from {YEARS[3]} to {YEARS[-1]}, such as 2031-03-03")


def _read(logs: list[Path], survey: "Survey") -> None:
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import DownloadColumn, Progress

    sizes = [log.stat().st_size for log in logs]  # a missing log is refused before hours go into the others
    console = Console(stderr=True)
    columns = (*Progress.get_default_columns(), DownloadColumn())
    with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as progress:
        task = progress.add_task("", total=sum(sizes) or None)
        for log in logs:
            progress.update(task, description=escape(log.name))
            with log.open("rb", buffering=0) as file:
                counted = progress.wrap_file(file, total=sum(sizes), task_id=task)
                survey.read(io.BufferedReader(cast(io.RawIOBase, counted), 2**16), str(log))


def _check_output(flag: str, path: Path, logs: list[Path]) -> None:
    """Refuse before the logs are read, which can take minutes."""
    from app.formats.sweeps.reader import is_log

    check_writable(flag, path)
    if not path.exists():
        return
    # The second test catches `--out *.csv`, where the shell makes the first log the output.
    with path.open("rb") as file:
        if any(path.samefile(log) for log in logs) or is_log(file):
            raise Invalid("invalid_input", f"{path} is a sweep log. Give {flag} another name.")
