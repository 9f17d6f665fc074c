"""Replies that are files."""

from typing import Any

from fastapi import Response

from app.formats.lease_export import MEDIA_TYPES, ExportFormat

BINARY = {"schema": {"type": "string", "format": "binary"}}


def file_in(*formats: ExportFormat) -> dict[int | str, dict[str, Any]]:
    """Documents a route's 200."""
    return {200: {"content": {MEDIA_TYPES[format].partition(";")[0]: BINARY for format in formats}}}


def download(name: str, format: ExportFormat, data: bytes) -> Response:
    headers = {"Content-Disposition": f'attachment; filename="{name}.{format}"'}
    return Response(data, headers=headers, media_type=MEDIA_TYPES[format])
