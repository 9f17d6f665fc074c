import sys
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Option

from app.engine.model.options import Allocator, Pricing
from app.errors import Invalid
from app.propagation.radius import DEFAULT_CONTOUR_DBM, Model


def _sheets(text: str, **more: Any) -> Any:
    return Option(help=text, rich_help_panel="With two sheets", **more)


def allocate(
    scenario: Annotated[Path, Argument(help="A scenario file, or a sheet of channels.")],
    bids: Annotated[Path | None, Argument(help="A sheet of bids, after one of channels.")] = None,
    allocator: Annotated[Allocator | None, Option(help="Who wins.", show_default="pvg")] = None,
    beta: Annotated[
        str | None, Option(metavar="NUMBER", help="Pre-emption factor.", show_default="2")
    ] = None,
    pricing: Annotated[Pricing | None, Option(help="What winners pay.", show_default="pay-as-bid")] = None,
    time_limit: Annotated[
        float | None, Option(help="Seconds that a search may take.", show_default="5; 60 for exact")
    ] = None,
    seed: Annotated[int | None, Option(help="Seed of a search.", show_default="0")] = None,
    certify: Annotated[bool, Option("--certify", help="Also find an upper bound on welfare.")] = False,
    as_json: Annotated[bool, Option("--json", help="Print the result file instead of a table.")] = False,
    radius: Annotated[float | None, _sheets("Interference radius in metres.")] = None,
    propagation: Annotated[
        Model | None, _sheets("Gives each bid with an EIRP and a height its own radius.")
    ] = None,
    frequency: Annotated[
        str | None,
        _sheets("Of the radii, such as 3550MHz.", metavar="HZ", show_default="the lowest channel's"),
    ] = None,
    contour: Annotated[
        float | None,
        _sheets("Level at a radius's end.", metavar="DBM", show_default=str(DEFAULT_CONTOUR_DBM)),
    ] = None,
    conflicts: Annotated[Path | None, _sheets("A sheet of rival sites, which alone then decides.")] = None,
    timezone: Annotated[str | None, _sheets("IANA zone of times with no offset.")] = None,
    date_order: Annotated[Literal["dmy", "mdy", "ymd"] | None, _sheets("How to read 3/4/2031.")] = None,
    decimal: Annotated[Literal["point", "comma"] | None, _sheets("The decimal mark.")] = None,
    clock_change: Annotated[
        Literal["earlier", "later"] | None, _sheets("For a repeated or skipped time.")
    ] = None,
    duration_unit: Annotated[Literal["s", "min", "h", "d"] | None, _sheets("Of bare durations.")] = None,
    frequency_unit: Annotated[
        Literal["Hz", "kHz", "MHz", "GHz"] | None, _sheets("Of bare frequencies.")
    ] = None,
    encoding: Annotated[str | None, _sheets("Character set, if not Unicode or Windows-1252.")] = None,
    ignore_column: Annotated[
        list[str] | None, _sheets("Title of a column to pass over. May be repeated.")
    ] = None,
) -> None:
    """Decide one round from files, with no server and no clock.

    A scenario fetched from a round replays that round, unless a flag changes its settings.
    """
    import orjson

    from app.cli.report import bid_note, print_result, sharing_note
    from app.cli.sheet_market import read_market
    from app.config import load_settings
    from app.engine.solve import solve
    from app.formats.documents import validate
    from app.formats.inputs import Replay
    from app.formats.result import result_document
    from app.formats.scenario import read_scenario

    reading = _given(
        radius=radius,
        propagation=propagation,
        frequency=frequency,
        contour=contour,
        conflicts=conflicts,
        timezone=timezone,
        date_order=date_order,
        decimal=decimal,
        clock_change=clock_change,
        duration_unit=duration_unit,
        frequency_unit=frequency_unit,
        encoding=encoding,
        ignore_column=ignore_column or None,
    )
    if bids is not None:
        problem, saved = read_market(scenario, bids, **reading), Replay()
    elif reading or scenario.suffix.lower() in (".csv", ".tsv", ".xlsx"):
        raise Invalid("needs_two_sheets", "Sheets, and their flags, go in pairs: allocate CHANNELS BIDS.")
    else:
        problem, saved = read_scenario(scenario.read_bytes())

    flags = _given(
        allocator=allocator,
        beta=beta,
        pricing=pricing,
        time_limit_s=time_limit,
        seed=seed,
        certify=certify or None,
    )
    options = validate(Replay, saved.model_dump() | flags).to_options()
    work = options.work if options == saved.to_options() else None  # other settings are no replay
    options = replace(options, work=work, cores=load_settings().solver_cores)
    result = solve(problem, options)
    document = result_document(problem, options, result)
    if as_json:
        sys.stdout.buffer.write(orjson.dumps(document, option=orjson.OPT_APPEND_NEWLINE))
    else:
        listed = (problem.bids[j] for j in [*(award.bid for award in result.awards), *result.losers])
        print_result(document, [bid_note(problem, bid) for bid in listed], sharing_note(problem))


def _given(**flags: Any) -> dict[str, Any]:
    return {name: value for name, value in flags.items() if value is not None}
