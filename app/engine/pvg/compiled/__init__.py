"""`plain` again, compiled and indexed, with the very same awards. Start reading at `steps`."""
