"""One row for each allocator. Nothing outside this table treats one allocator differently from another."""

from collections.abc import Callable
from importlib import import_module
from typing import NamedTuple, cast

from app.engine.model.options import Allocator, Options, Pricing
from app.engine.model.problem import Problem
from app.engine.model.result import Allocation


class Traits(NamedTuple):
    # Its `prepare`, as "module:function". It is imported on first use, since solvers are slow to load.
    entry: str
    default_limit_s: float = 5  # For its own search, or for the bound that `certify` adds.
    uses_whole_limit: bool = False  # Whether it usually searches until the time is up.
    gives_bound: bool = False  # Whether it finds an upper bound by itself.
    truthful_pricing: Pricing | None = None  # The rule that it allows beside pay-as-bid.


ALLOCATORS = {
    Allocator.PVG: Traits("pvg.allocator:prepare_pvg"),
    Allocator.PVG_PAPER: Traits("pvg.allocator:prepare_paper"),
    Allocator.GREEDY: Traits("pvg.allocator:prepare_greedy", truthful_pricing=Pricing.CRITICAL),
    Allocator.EXACT: Traits("exact.allocator:prepare", 60, gives_bound=True, truthful_pricing=Pricing.VCG),
    Allocator.BEST: Traits("best.allocator:prepare", uses_whole_limit=True, gives_bound=True),
}


def prepare(problem: Problem, options: Options) -> Callable[[], Allocation]:
    """Refuse what the allocator cannot do, load any compiled code, and return the work to be timed."""
    module, name = ALLOCATORS[options.allocator].entry.split(":")
    prepared = getattr(import_module(f"{__package__}.{module}"), name)(problem, options)
    return cast(Callable[[], Allocation], prepared)


def time_limit_s(options: Options) -> float:
    default_s = ALLOCATORS[options.allocator].default_limit_s
    return default_s if options.time_limit_s is None else options.time_limit_s


def needs_certificate(options: Options) -> bool:
    return options.certify and not ALLOCATORS[options.allocator].gives_bound


def uses_whole_limit(options: Options) -> bool:
    return ALLOCATORS[options.allocator].uses_whole_limit or needs_certificate(options)
