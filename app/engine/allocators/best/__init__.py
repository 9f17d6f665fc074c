"""The allocator `best`: large neighbourhood search (LNS) from PVG's allocation, with a Lagrangian bound.

A step is ruin and recreate: it evicts the winners around a random time on a few channels, and fills the hole
again greedily. Simulated annealing decides whether the step is kept. A large market is decomposed again and
again into subproblems that cannot disturb each other, which the cores share.

From the outside in, the modules are `allocator`, `search`, `decomposition`, `subproblem`, `anneal`,
`ruin_and_recreate`, `walk`, `moves` and `rows`. Where a subproblem has wide bids or groups, `package_steps`
stands in for `ruin_and_recreate`.
"""
