"""The methods that pick winners. `table` lists them."""
