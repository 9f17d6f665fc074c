"""From spectrum sweep logs to a sheet of availability.

`text` and `reader` turn a log into readings, `survey` folds them into channels and slots, `threshold` and
`pattern` decide what is free, and `sheet`, `picture` and `summary` present it.
"""
