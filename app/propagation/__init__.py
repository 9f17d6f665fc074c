"""How far a signal carries. Pure arithmetic: nothing here reads a file, and no round calls it."""
