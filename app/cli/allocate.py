import sys
from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from app.engine.options import Allocator, Pricing


def allocate(
    scenario: Annotated[Path, Argument(help="A scenario file.")],
    allocator: Annotated[Allocator | None, Option(help="Who wins.", show_default="pvg")] = None,
    beta: Annotated[
        str | None, Option(metavar="NUMBER", help="Pre-emption factor.", show_default="2")
    ] = None,
    pricing: Annotated[Pricing | None, Option(help="What winners pay.", show_default="pay-as-bid")] = None,
    time_limit: Annotated[float | None, Option(help="Seconds that a searching allocator may take.")] = None,
    seed: Annotated[int | None, Option(help="Seed of a searching allocator.", show_default="0")] = None,
    certify: Annotated[bool, Option("--certify", help="Also find an upper bound on welfare.")] = False,
    as_json: Annotated[bool, Option("--json", help="Print the result file instead of a table.")] = False,
) -> None:
    """Decide one round from a file, with no server and no clock.

    A scenario fetched from a round carries that round's settings, which the flags override.
    """
    import orjson

    from app.cli.report import print_result
    from app.config import load_settings
    from app.engine.solve import solve
    from app.formats.documents import validate
    from app.formats.inputs import Replay
    from app.formats.result import result_document
    from app.formats.scenario import read_scenario

    problem, saved = read_scenario(scenario.read_bytes())
    flags = {
        "allocator": allocator,
        "beta": beta,
        "pricing": pricing,
        "time_limit_s": time_limit,
        "seed": seed,
    }
    given = {name: value for name, value in flags.items() if value is not None}
    settings = validate(Replay, saved.model_dump() | given | ({"certify": True} if certify else {}))
    options = replace(settings.to_options(), cores=load_settings().solver_cores)
    if options != replace(saved.to_options(), cores=options.cores):
        options = replace(options, work=None)  # no longer a replay
    document = result_document(problem, options, solve(problem, options))
    if as_json:
        sys.stdout.buffer.write(orjson.dumps(document, option=orjson.OPT_APPEND_NEWLINE))
    else:
        print_result(document)
