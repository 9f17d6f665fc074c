"""Telling from its name that a coordinate reference system is not longitude and latitude on WGS 84.

Most of today's datums lie within a few metres of WGS 84, and new ones keep coming. So it is the closed list
of old datums that is kept here, and a name that is not known is given the benefit of the doubt. Coordinates
in a projection that is not listed are metres or feet, which are refused as lying off the globe.
"""

import re

# Blocks of EPSG codes, each with its first and its last.
_PROJECTED = [(2000, 3816), (3825, 3885), (3890, 3997), (20_047, 999_999)]
_OLD_DATUMS = [
    *((3819, 3821), (4120, 4325), (4600, 4756), (4801, 4824), (4901, 4904), (6881, 6894), (9248, 9253)),
    *(
        (code, code)
        for code in (4475, 5132, 5228, 5229, 5233, 5451, 5527, 5561, 5681, 6207, 8351, 8428, 9403)
    ),
]
# The datums among those blocks that lie within 10 m of WGS 84.
_CLOSE = {
    *(4126, 4130, 4133, 4140, 4148, 4151, 4152, 4163, 4166, 4167, 4170, 4171, 4172, 4173, 4176, 4180),
    *(4189, 4190, 4258, 4269, 4283, 4318, 4612, 4617, 4619, 4624, 4627, 4640, 4645, 4659, 4661, 4667),
    *(4669, 4670, 4674, 4686, 4687, 4693, 4694, 4702, 4737, 4740, 4742, 4747, 4749, 4750, 4755),
}
_EPSG = re.compile(r"(?:epsg(?:[:/]+[0-9.]*)?[:/ ]|^)([0-9]{4,6})(?![0-9./-])")
_PROJECTION = re.compile(r"^projc[rs]|\+proj=(?!longlat|latlong)|esri:+(5[34]|10[23])|\butm|mercator|lambert")
_OLD_DATUM = re.compile(
    r"\b(nad ?(19)?27|north american (datum )?1927|osgb|ed ?(19)?50|european (datum )?1950|ch ?1903|dhdn"
    r"|potsdam|pulkovo|tokyo|agd|sad ?69|ntf|amersfoort|mgi|gcj|bd ?09)(?![a-z])"
)


def foreign_system(name: str) -> str | None:
    """What to call the system, if it is known to be projected or on a datum far from WGS 84."""
    text = name.lower()[:200]
    if match := _EPSG.search(text):
        code = int(match[1])
        listed = any(first <= code <= last for first, last in (*_PROJECTED, *_OLD_DATUMS))
        return f"EPSG:{code}" if listed and code not in _CLOSE else None
    if _PROJECTION.search(text):
        return "a projected system"
    return "a datum far from WGS 84" if _OLD_DATUM.search(re.sub("[_-]", " ", text)) else None
