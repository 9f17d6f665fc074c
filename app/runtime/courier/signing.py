"""The symmetric signature of Standard Webhooks 1.0: HMAC-SHA256 of `id.timestamp.body`."""

import base64
import hmac


def signed_headers(secret: bytes, message_id: str, timestamp: int, body: bytes) -> dict[str, str]:
    """The timestamp is that of this attempt, since receivers refuse an old one as a replay."""
    signature = hmac.digest(secret, f"{message_id}.{timestamp}.".encode() + body, "sha256")
    return {
        "webhook-id": message_id,
        "webhook-timestamp": str(timestamp),
        "webhook-signature": f"v1,{base64.b64encode(signature).decode()}",
    }
