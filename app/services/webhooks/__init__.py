"""Webhooks: who has which, where they may lead, and what each is to be sent next.

A webhook is a cursor in its account's events. Whoever writes an event therefore does nothing for webhooks,
and no crash can come between a commit and its delivery. `app.runtime.courier` does the posting.
"""
