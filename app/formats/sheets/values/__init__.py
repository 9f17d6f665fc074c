"""Reading single cells. Each reader raises ValueError with the cure, and never repeats a sealed amount."""
