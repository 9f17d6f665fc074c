from typing import Annotated

from fastapi import Query, Response

from app.api.calls import Anyone
from app.api.models.common import Id
from app.api.models.webhooks import (
    Delivery,
    DeliveryPage,
    DeliveryQuery,
    NewWebhook,
    Webhook,
    WebhookPage,
    WebhookQuery,
    WebhookWithSecret,
)
from app.api.routing import conflict, new_router
from app.services.webhooks import records

router = new_router("Webhooks")


@router.post("/webhooks", summary="Create a webhook", status_code=201, response_model=WebhookWithSecret)
def create_webhook(call: Anyone, body: NewWebhook) -> Response:
    """Each of your later events is posted to the URL at least once, signed as Standard Webhooks specifies.

    Keep the secret in this reply. The webhook ends when the key that creates it is rotated or revoked.
    """
    return call.answer(WebhookWithSecret, records.create, body.url, body.types)


@router.get("/webhooks", summary="List webhooks", response_model=WebhookPage)
def list_webhooks(call: Anyone, query: Annotated[WebhookQuery, Query()]) -> Response:
    return call.answer(WebhookPage, records.search, query.page, query.account_id)


@router.get("/webhooks/{id}", summary="Show a webhook", response_model=Webhook)
def get_webhook(call: Anyone, id: Id) -> Response:
    return call.answer(Webhook, records.get, id)


@router.delete("/webhooks/{id}", summary="Delete a webhook", response_model=Webhook)
def delete_webhook(call: Anyone, id: Id) -> Response:
    """Its deliveries go with it, pending ones too. The reply is the webhook as it was."""
    return call.answer(Webhook, records.remove, id)


@router.post(
    "/webhooks/{id}/test",
    summary="Send a test",
    status_code=202,
    response_model=Delivery,
    responses=conflict("The webhook has ended."),
)
def send_webhook_test(call: Anyone, id: Id) -> Response:
    """Posts a `webhook.test` event once, even to a paused webhook. Its deliveries then show the result."""
    return call.answer(Delivery, records.send_test, id)


@router.get("/webhooks/{id}/deliveries", summary="List recent deliveries", response_model=DeliveryPage)
def list_deliveries(call: Anyone, id: Id, query: Annotated[DeliveryQuery, Query()]) -> Response:
    """All that are pending, the last 100 that were delivered, and the last 100 that failed for good."""
    return call.answer(DeliveryPage, records.recent_deliveries, id, query.page, query.status)
