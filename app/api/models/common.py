"""What the models of every resource share."""

from typing import Annotated, Any, Literal, Self

from fastapi import Path
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from app.db.records import Document
from app.formats.fields import Input, Name, Text, Time, TimeOut
from app.services.paging import PageRequest

Id = Annotated[str, Path(description="The id that its creation, or a list, gave.")]


def example(body: dict[str, Any]) -> ConfigDict:
    return ConfigDict(json_schema_extra={"examples": [body]})


def _restore_plus(text: Any) -> Any:
    """An offset's + arrives as a space when a client forgets to escape it."""
    return (
        f"{text[:-6]}+{text[-5:]}" if isinstance(text, str) and len(text) > 21 and text[-6] == " " else text
    )


QueryTime = Annotated[Time, BeforeValidator(_restore_plus)]


class Reply(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)

    @classmethod
    def of(cls, record: object) -> Self:
        """The reply whose fields are the record's attributes of the same names."""
        return cls.model_validate(record, from_attributes=True)

    def without_secrets(self) -> Self:
        """The reply as it may be stored."""
        return self


class Patch(Input):
    """Only the fields that are given change."""

    def changes(self) -> Document:
        return {name: getattr(self, name) for name in self.model_fields_set}


def not_given() -> Any:
    """The default of a field that may be left out of a patch, whether or not it may be null."""
    return Field(default_factory=lambda: None)


class Span(Reply):
    """A span of time. It includes its start but not its end."""

    start: TimeOut
    """First second."""
    end: TimeOut
    """The second after the last."""

    @model_validator(mode="before")
    @classmethod
    def _from_pair(cls, pair: Any) -> Any:
        return {"start": pair[0], "end": pair[1]} if isinstance(pair, tuple | list) else pair


class Page(Reply):
    next_cursor: str | None
    """Pass it as `cursor` for the next page. Null on the last page."""


class CursorQuery(Input):
    cursor: Text | None = None
    """The `next_cursor` of the page before."""
    limit: int = Field(default=100, ge=1, le=1000)
    """The most items to return."""

    @property
    def page(self) -> PageRequest:
        return PageRequest(self.cursor, self.limit)


class PageQuery(CursorQuery):
    order: Literal["asc", "desc"] = "asc"
    """`asc` is oldest first, `desc` newest first."""

    @property
    def page(self) -> PageRequest:
        return PageRequest(self.cursor, self.limit, self.order)


class MarketPageQuery(PageQuery):
    market: Name | None = None
    """Only this market. Left out: every market."""
