import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from app.engine.model.problem import Kind
from app.errors import Fault, Invalid

if TYPE_CHECKING:
    from app.simulation.supply import Supply

_BIDS = "10,20,30,50,75,100,150"
_MOST_PLOTTED_BIDS, _MOST_WRITTEN_BIDS = 2_000, 5_000_000


def _figures(text: str, default: str, **limits: Any) -> Any:
    return Option(help=text, show_default=default, rich_help_panel="For the figures", **limits)


def _scenario(text: str, default: str | bool, **limits: Any) -> Any:
    return Option(help=text, show_default=default, rich_help_panel="For one scenario", **limits)


def simulate(
    bids: Annotated[
        str | None,
        Option(metavar="N,N,...", help="Numbers of requests.", show_default=f"{_BIDS}; 100 in a scenario"),
    ] = None,
    seed: Annotated[int, Option(min=0, help="The same seed draws the same markets.")] = 0,
    channels_from: Annotated[
        Path | None, Option(help="A scenario whose channels take the place of generated ones.")
    ] = None,
    out: Annotated[Path | None, _figures("Folder for the CSV files and plots.", "simulation")] = None,
    trials: Annotated[int | None, _figures("Markets for each point.", "5", min=1, max=10_000)] = None,
    time_limit: Annotated[float | None, _figures("Seconds for each search of a market.", "1")] = None,
    posted_prices: Annotated[
        str | None,
        Option(
            metavar="P,P,...",
            help="Compare selling on arrival at these prices an hour with a round, in place of the figures. "
            "Values are from 0 to 1.",
        ),
    ] = None,
    write_scenario: Annotated[
        Path | None, _scenario("Write one market here, and run nothing.", False)
    ] = None,
    kind: Annotated[list[Kind] | None, _scenario("Kind of bid; repeat it to mix kinds.", "all")] = None,
    hot_share: Annotated[float | None, _scenario("Share of bids from 10:00 to 18:00.", "0.8")] = None,
    channels: Annotated[int | None, _scenario("Number of channels.", "3", min=1, max=1_000)] = None,
    days: Annotated[int | None, _scenario("Number of days.", "1", min=1, max=1_000)] = None,
    radius: Annotated[float | None, _scenario("Interference radius in metres.", "no reuse")] = None,
    side: Annotated[float | None, _scenario("Side of the bidders' square in metres.", "2000")] = None,
    step: Annotated[int | None, _scenario("Seconds that all times are multiples of.", "75", min=1)] = None,
) -> None:
    """Rerun the paper's experiments (Figures 5, 6 and 7), try posted prices, or write a scenario."""
    shape = {"kind": kind, "hot-share": hot_share, "channels": channels, "days": days}
    shape |= {"radius": radius, "side": side, "step": step}
    _check_range("time-limit", time_limit, 0.001, 86_400)
    _check_range("hot-share", hot_share, 0, 1)
    _check_range("radius", radius, 0.01, 10_000_000)
    _check_range("side", side, 0, 5_000_000)
    if step and 900 % step:
        raise Invalid.of(Fault("--step", "must divide 900, as 1, 60 and 75 do"))
    if channels_from:
        _forbid({"channels": channels}, "cannot go with --channels-from: leave one out")
    if radius is None:
        _forbid({"side": side}, "needs --radius, without which bids have no place")
    if write_scenario is None:
        _forbid(shape, "shapes one scenario: add --write-scenario FILE, or leave it out")
        counts = _counts(_BIDS if bids is None else bids, _MOST_PLOTTED_BIDS)
        trials, out = trials or 5, out or Path("simulation")
        if posted_prices is None:
            _run(counts, trials, seed, time_limit or 1, channels_from, out)
        else:
            _forbid({"time-limit": time_limit}, "cannot go with --posted-prices, which runs no search")
            _compare(counts, trials, seed, _prices(posted_prices), channels_from, out)
        return
    for_runs = {"out": out, "trials": trials, "time-limit": time_limit, "posted-prices": posted_prices}
    _forbid(for_runs, "cannot go with --write-scenario")
    count, *more = _counts("100" if bids is None else bids, _MOST_WRITTEN_BIDS)
    if more:
        raise Invalid.of(Fault("--bids", "must be one number with --write-scenario"))
    knobs = {"kinds": tuple(kind) if kind else None, "hot_share": hot_share, "channels": channels}
    knobs |= {"bids": count, "days": days, "radius_m": radius, "side_m": side, "step_s": step}
    _write(write_scenario, {k: v for k, v in knobs.items() if v is not None}, seed, channels_from)


def _check_range(flag: str, value: float | None, low: float, high: float) -> None:
    # Typer's own ranges let NaN through.
    if value is not None and not low <= value <= high:
        raise Invalid.of(Fault(f"--{flag}", f"must be from {low:,} to {high:,}"))


def _forbid(flags: dict[str, Any], why: str) -> None:
    if faults := [Fault(f"--{flag}", why) for flag, value in flags.items() if value is not None]:
        raise Invalid.of(*faults)


def _counts(text: str, most: int) -> list[int]:
    counts = {int(word) if re.fullmatch(r" *[1-9][0-9]{0,8} *", word) else 0 for word in text.split(",")}
    if not all(1 <= count <= most for count in counts):
        raise Invalid.of(Fault("--bids", f"must be whole numbers from 1 to {most}, such as 20,50,100"))
    return sorted(counts)


def _prices(text: str) -> list[int]:
    from app.formats.money import parse_money

    try:
        return sorted({parse_money(word.strip()) for word in text.split(",")})
    except ValueError:
        raise Invalid.of(Fault("--posted-prices", "must be amounts of money, such as 0,0.25,0.5")) from None


def _supply(scenario: Path | None, days: int) -> tuple["Supply | None", str]:
    """The channels to use, and a line that says where they come from."""
    from app.formats.scenario import read_scenario
    from app.formats.times import format_time
    from app.simulation.supply import supply_of

    if scenario is None:
        return None, "Availability is generated, in place of the paper's Guangdong measurements."
    supply = supply_of(read_scenario(scenario.read_bytes())[0].channels, days)
    name = scenario.name.encode(errors="replace").decode()
    return supply, f"Availability is that of {name} from {format_time(supply.first_day)[:10]}."


def _write(path: Path, knobs: dict[str, Any], seed: int, channels_from: Path | None) -> None:
    from app.formats.scenario import write_scenario
    from app.simulation.supply import draw
    from app.simulation.workload import Workload

    workload = Workload(**knobs)
    supply, source = _supply(channels_from, workload.days)
    if channels_from and path.exists() and path.samefile(channels_from):
        raise Invalid.of(Fault("--write-scenario", "would overwrite --channels-from: name another file"))
    problem = draw(workload, seed, supply)
    path.write_bytes(write_scenario(problem))
    print(f"{source}\nWrote {len(problem.bids):,} bids and {len(problem.channels):,} channels to {path}.")


def _run(
    bids: list[int], trials: int, seed: int, time_limit_s: float, channels_from: Path | None, out: Path
) -> None:
    from rich.console import Console
    from rich.progress import track

    from app.config import load_settings

    cores, console = load_settings().solver_cores, Console(markup=False, emoji=False, highlight=False)
    supply, source = _supply(channels_from, days=1)
    out.mkdir(parents=True, exist_ok=True)
    (out / "trials.csv").touch()  # a folder that cannot be written must not cost the whole run
    console.print(source, soft_wrap=True)

    from app.simulation import experiment, plots, tables

    planned = experiment.plan(bids, trials, seed)
    running = experiment.run(planned, supply, time_limit_s, cores)
    done = list(track(running, f"{len(planned):,} trials", len(planned), console=Console(stderr=True)))
    tables.write_trials(out / "trials.csv", done)
    note = f"Trials for each point: {trials:,}. Seed {seed}, beta 2. {source}"
    for kind, number in experiment.FIGURES.items():
        points = experiment.points(done, kind)
        tables.write_points(out / f"figure-{number}.csv", points)
        plots.write_figure(out / f"figure-{number}.png", kind, points, note)
    console.print(tables.summary(done))
    console.print(*tables.verdicts(done), f"The plots and CSV files are in {out}.", sep="\n", soft_wrap=True)


def _compare(
    bids: list[int], trials: int, seed: int, prices: list[int], channels_from: Path | None, out: Path
) -> None:
    from rich.console import Console
    from rich.progress import track

    console, file = Console(markup=False, emoji=False, highlight=False), out / "posted-prices.csv"
    supply, source = _supply(channels_from, days=1)
    out.mkdir(parents=True, exist_ok=True)
    file.touch()  # a folder that cannot be written must not cost the whole run
    console.print(source, soft_wrap=True)

    from app.simulation import arrivals, experiment, tables

    planned = experiment.plan(bids, trials, seed)
    markets = track(planned, f"{len(planned):,} trials", console=Console(stderr=True))
    done = [one for market in markets for one in arrivals.compare(*market, supply, prices)]
    tables.write_comparisons(file, done)
    console.print(tables.posted_summary(done))
    console.print(f"Each market's figures are in {file}.", soft_wrap=True)
