"""A round's problem from sheets, held to the same rules as the import routes."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from app.cli.sheet_files import in_file, read_sheet
from app.config import load_settings
from app.engine.model.conflicts import ConflictList
from app.engine.model.problem import Channel, Problem
from app.errors import Fault, Invalid
from app.formats.documents import validate
from app.formats.groups import group_faults
from app.formats.inputs import BidInput, PropagationInput
from app.formats.names import Names, name_key
from app.formats.scenario import MarketInput, conflict_list, frequency_faults, own_radius
from app.formats.sheets import (
    SheetLimits,
    SheetOptions,
    read_bids,
    read_channels,
    read_conflicts,
)
from app.formats.sweeps.grid import parse_frequency
from app.propagation.radius import DEFAULT_CONTOUR_DBM, Model, Propagation

_FLAGS = {"frequency_hz": "--frequency", "contour_dbm": "--contour"}


def read_market(
    channels_file: Path,
    bids_file: Path,
    radius: float | None = None,
    propagation: Model | None = None,
    frequency: str | None = None,
    contour: float | None = None,
    conflicts: Path | None = None,
    **reading: Any,
) -> Problem:
    """The arguments are the flags of `allocate`."""
    if propagation is None and (frequency is not None or contour is not None):
        raise Invalid.of(
            Fault("--propagation", "must name a model, for --frequency and --contour to apply to")
        )
    market = validate(MarketInput, {"interference_radius_m": radius})
    options = SheetOptions(**reading, has_propagation=bool(propagation), has_conflict_list=bool(conflicts))
    listed = _read_list(conflicts, options) if conflicts else None

    offered = read_sheet(channels_file, partial(read_channels, options=options, limits=SheetLimits()))
    channels = tuple(given.to_channel() for given in offered.items)
    model = _propagation(propagation, frequency, contour, channels) if propagation else None
    too_low = [
        f._replace(item=n) for n, one in enumerate(offered.items) for f in frequency_faults(model, one)
    ]
    _refuse(channels_file, [*map(offered.locate, too_low)])

    check = partial(_bid_faults, Names(channel.name for channel in channels), listed)
    wanted = read_sheet(bids_file, partial(read_bids, options=options, limits=SheetLimits(), check=check))
    _refuse(bids_file, [*map(wanted.locate, group_faults(wanted.items, load_settings().max_group))])
    bids = tuple(
        bid.to_bid(f"row {row}", own_radius(model, bid))
        for row, bid in zip(wanted.rows, wanted.items, strict=True)
    )
    return Problem(channels, bids, radius_m=market.interference_radius_m, conflicts=listed)


def _read_list(file: Path, options: SheetOptions) -> ConflictList:
    rows = 2 * load_settings().max_conflicts  # a row may be a pair or a site
    limits = replace(SheetLimits(), max_rows=rows, max_cells=max(SheetLimits.max_cells, 4 * rows))
    sheet = read_sheet(file, partial(read_conflicts, options=options, limits=limits))
    return conflict_list(sheet.conflicts, sheet.sites)


def _propagation(
    model: Model, frequency: str | None, contour: float | None, channels: tuple[Channel, ...]
) -> Propagation:
    try:
        hertz = (
            min(channel.low_hz for channel in channels) if frequency is None else parse_frequency(frequency)
        )
    except ValueError as error:
        raise Invalid.of(Fault("--frequency", str(error))) from None
    contour = DEFAULT_CONTOUR_DBM if contour is None else contour
    try:
        given = validate(PropagationInput, {"model": model, "frequency_hz": hertz, "contour_dbm": contour})
    except Invalid as error:
        flags = _FLAGS | ({"frequency_hz": "the lowest channel's edge"} if frequency is None else {})
        raise Invalid.of(*(fault._replace(field=flags[fault.field]) for fault in error.faults)) from None
    return given.to_propagation()


def _bid_faults(channels: Names, listed: ConflictList | None, bid: BidInput) -> Iterator[Fault]:
    if bid.channels:
        bid.channels = channels.respell(bid.channels)
    for name in bid.channels or ():
        if channels.find(name) is None:
            yield Fault("channels", f"has {name!r}, which is no channel")
    # A misspelt site would have no rivals at all.
    if listed is not None and bid.site is not None and name_key(bid.site) not in listed.numbers:
        yield Fault(
            "site", f"is {bid.site!r}, which is not in the conflict list: mend it, or add its row there"
        )


def _refuse(file: Path, faults: list[Fault]) -> None:
    if faults:
        raise in_file(file, Invalid.of(*faults))
