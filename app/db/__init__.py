"""Tables, sessions and the embedded server."""
