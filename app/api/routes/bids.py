from typing import Annotated

from fastapi import Query, Response

from app.api.calls import Secondary
from app.api.models.bids import (
    BatchPlaced,
    Bid,
    BidChecked,
    BidPage,
    BidPatch,
    BidQuery,
    NewBid,
    NewBids,
    PlacedBid,
)
from app.api.models.common import Id
from app.api.routing import conflict, new_router
from app.services import bid_changes, bids
from app.services.advice import bidding

router = new_router("Bids")
_NOT_OPEN = conflict("The bid is no longer open.")
_OVER_LIMIT = conflict("It would pass the credit limit.")


@router.post("/bids", summary="Place a bid", status_code=201, response_model=PlacedBid, responses=_OVER_LIMIT)
def place_bid(call: Secondary, body: NewBid) -> Response:
    """The bid is sealed, and waits for its market's next round. `warnings` says why it may not win."""
    return call.answer(PlacedBid, bidding.place, body)


@router.post("/bids/check", summary="Check a bid without placing it", response_model=BidChecked)
def check_bid(call: Secondary, body: NewBid) -> Response:
    """The warnings that placing it would give. In a large market this searches further for them."""
    return call.answer(BidChecked, bidding.check, body)


@router.post(
    "/bids/batch",
    summary="Place many bids",
    status_code=201,
    response_model=BatchPlaced,
    responses=_OVER_LIMIT,
)
def place_bids(call: Secondary, body: NewBids) -> Response:
    """All or nothing: if any bid is faulty, none is stored, and `errors` lists each fault.

    The labels `all_of` and `one_of` join bids of this request only.
    """
    return call.answer(BatchPlaced, bidding.place_all, body.bids)


@router.get("/bids", summary="List bids", response_model=BidPage)
def list_bids(call: Secondary, query: Annotated[BidQuery, Query()]) -> Response:
    """A secondary sees its own."""
    return call.answer(BidPage, bids.search, query.page, query.wanted)


@router.get("/bids/{id}", summary="Show a bid", response_model=Bid)
def get_bid(call: Secondary, id: Id) -> Response:
    return call.answer(Bid, bids.get, id)


@router.patch(
    "/bids/{id}",
    summary="Amend a bid",
    response_model=PlacedBid,
    responses=conflict("The bid is no longer open, or would pass the credit limit."),
)
def amend_bid(call: Secondary, id: Id, body: BidPatch) -> Response:
    """An amended bid counts as newly submitted, and so does the rest of its package."""
    return call.answer(PlacedBid, bidding.amend, id, body.changes())


@router.delete("/bids/{id}", summary="Withdraw a bid", response_model=Bid, responses=_NOT_OPEN)
def withdraw_bid(call: Secondary, id: Id) -> Response:
    """The rest of its package is withdrawn with it. Its alternatives stay."""
    return call.answer(Bid, bid_changes.withdraw, id)
