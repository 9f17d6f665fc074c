"""The forms in which a market enters and leaves the broker. Pure: bytes and values in, the same out."""
