from itertools import chain
from typing import Annotated

from pydantic import Field, TypeAdapter, ValidationError, WithJsonSchema, field_validator

from app.api.models.common import Reply, example
from app.formats.documents import faults_of
from app.formats.fields import Input, Site

Pair = Annotated[
    tuple[str, str],
    WithJsonSchema({"type": "array", "items": {"type": "string"}, "minItems": 2, "maxItems": 2}),
]
_SITE = TypeAdapter(Site)


class NewConflictList(Input):
    model_config = example(
        {"conflicts": [["harbour", "old-town"], ["old-town", "airport"]], "sites": ["farm"]}
    )

    conflicts: list[Pair] = Field(fail_fast=True)
    """Pairs of sites that may not hold one channel at one time. Order and repeats do not matter."""
    sites: list[Site] = Field(default_factory=list, fail_fast=True)
    """Sites that are in no pair. It may name the others too."""
    dry_run: bool = Field(default=False, strict=True)
    """Report what would happen, and change nothing. The same as the query parameter."""

    @field_validator("conflicts")
    @classmethod
    def _name_sites(cls, pairs: list[tuple[str, str]]) -> list[tuple[str, str]]:
        """Each name is checked once, since a long list repeats it many times."""
        for name in dict.fromkeys(chain.from_iterable(pairs)):
            try:
                _SITE.validate_python(name)
            except ValidationError as error:
                index = next(index for index, pair in enumerate(pairs) if name in pair)
                raise ValueError(f"a site of pair {index} {faults_of(error.errors())[0].message}") from None
        return pairs


class DryRunQuery(Input):
    dry_run: bool = False
    """Report what would happen, and change nothing."""


class ConflictList(Reply):
    conflicts: list[Pair]
    """Each pair of sites that may not hold one channel at one time, once."""
    sites: list[str]
    """Every site, whether or not it is in a pair, by name."""


class ConflictListSize(Reply):
    site_count: int
    """How many sites the list has."""
    conflict_count: int
    """How many different pairs it has."""


class ConflictListChanged(ConflictListSize):
    dry_run: bool
    """True if nothing was changed."""
    stranded_bids: int
    """How many open bids are at none of the list's sites. They stay open, and share a channel with nobody."""
