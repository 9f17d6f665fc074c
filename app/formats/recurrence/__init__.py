"""Time that repeats, such as "weekdays 22:00-06:00, Europe/Zurich, until June"."""

from app.formats.recurrence.schedule import Recurrence, expand

__all__ = ["Recurrence", "expand"]
