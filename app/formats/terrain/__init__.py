"""From sites and SRTM terrain to a conflict list.

`tiles` finds and checks the files, `ground` reads heights from them, and `profiles` takes those along a path.
`search` judges every pair of sites, and `sheet` and `picture` write the result.
"""
