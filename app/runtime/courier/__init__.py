"""Posting webhooks. `app.services.webhooks` decides what is posted and when."""
