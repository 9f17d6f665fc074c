"""The allocator `exact`: the integer programs of the paper's section 3, solved by CP-SAT.

The market is split into connected components, called *parts*, and each is searched from PVG's allocation.
A part's model is a relaxation: every real allocation satisfies it, so the solver's bound holds for the real
problem. A solution counts only once it has been laid out as slots. Where that fails, a lazy constraint is
added and the part is solved again. CP-SAT's proofs are in integer arithmetic, and so is money here.

From the outside in, the modules are `allocator`, `parts`, `time_sharing`, `search`, `model` and `layout`.
"""
