"""The allocator `best`: PVG, then ruin-and-recreate annealing, with a certified upper bound."""
