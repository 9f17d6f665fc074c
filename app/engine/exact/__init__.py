"""The allocator `exact`: section 3 of the paper on CP-SAT, whose proofs are in integer arithmetic."""
