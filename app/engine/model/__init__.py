"""What a round decides on, how it is to be decided, and what comes out."""
