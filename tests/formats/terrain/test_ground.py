import gzip
import zipfile

import numpy as np
import pytest

from app.errors import Invalid
from app.formats.terrain.ground import Ground
from app.formats.terrain.profiles import profile_between
from app.propagation.sites import Criterion, Pairs, Site
from tests.support.cases import OUTSIDE
from tests.support.terrain import VOID, wall, write_tile


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "tiles").mkdir()
    return tmp_path / "tiles"


def ground(folder):
    return Ground(folder, scratch=folder.parent)


def height(folder, lat, lon):
    return ground(folder).heights_m(np.array([lat], float), np.array([lon], float))[0]


def profile(folder, start, end):
    pairs = Pairs([Site("a", *start, 10, 47), Site("b", *end, 10, 30)], Criterion(3550, -96))
    return profile_between(ground(folder), pairs, 0, 1)


def zipped(tile, name, member=None):
    with zipfile.ZipFile(tile.with_name(name), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.write(tile, member or tile.name)
    tile.unlink()
    return tile.with_name(name)


@pytest.mark.parametrize(
    ("name", "south", "west", "side"),
    [("N44W072.hgt", 44, -72, 1201), ("S34E018.HGT", -34, 18, 3601), ("s01w001.hgt", -1, -1, 1201)],
)
def test_a_tile_is_named_for_its_south_west_corner_and_read_between_its_samples(
    folder, name, south, west, side
):
    write_tile(folder, name, lambda lat, lon: (side - 1) * ((lat - south) + (west + 1 - lon)) - 400, side)
    for north, east in [(0.12345, 0.98761), (0, 0), (1, 1), (0, 1), (1, 0.5)]:
        expected = (side - 1) * (north + 1 - east) - 400
        assert height(folder, south + north, west + east) == pytest.approx(expected)


def test_mount_washington_is_where_it_should_be(tmp_path):
    if not (real := OUTSIDE / "data" / "terrain").exists():
        pytest.skip("SRTM tiles are not distributed with the project")
    summit = Ground(real, tmp_path).heights_m(np.array([44.2706]), np.array([-71.3033]))
    assert summit[0] == pytest.approx(1917, abs=20)


@pytest.mark.parametrize(
    ("name", "member"),
    [
        ("N44W072.hgt.zip", None),
        ("N44W072.SRTMGL3.hgt.zip", None),
        ("NASADEM_HGT_n44w072.zip", "n44w072.hgt"),
        ("L19.zip", "L19/N44W072.hgt"),
    ],
)
def test_a_tile_may_be_zipped_and_in_a_folder_below(folder, name, member):
    zipped(write_tile(folder / "america", "N44W072.hgt"), name, member)
    (folder / "._N44W072.hgt").write_bytes(bytes(50_000))
    (folder / "other.zip").write_text("no archive")
    assert height(folder, 44.5, -71.5) == pytest.approx(100)


def test_a_tile_may_be_gzipped(folder):
    (folder / "N44W072.hgt.gz").write_bytes(gzip.compress(b"\x00\x07" * 1201**2))
    assert height(folder, 44.5, -71.5) == pytest.approx(7)


@pytest.mark.parametrize("size", [0, 2_884_800, 2_884_803])
@pytest.mark.parametrize("packed", [False, True])
def test_a_tile_of_the_wrong_size_is_refused(folder, size, packed):
    (tile := folder / "N44W072.hgt").write_bytes(bytes(size))
    path = zipped(tile, "N44W072.hgt.zip") if packed else tile
    with pytest.raises(Invalid, match=f"{path.name} is truncated.* this has {size:,}"):
        height(folder, 44.5, -71.5)


def test_a_download_that_broke_off_is_refused(folder):
    archive = zipped(write_tile(folder, "N44W072.hgt"), "N44W072.hgt.zip")
    archive.write_bytes(archive.read_bytes()[:-100])
    (folder / "N44W071.hgt.gz").write_bytes(gzip.compress(bytes(2 * 1201**2))[:-6])
    for lon in (-71.5, -70.5):
        with pytest.raises(Invalid, match="is truncated or damaged"):
            height(folder, 44.5, lon)


def test_a_path_runs_on_from_a_coarse_tile_into_a_fine_one_at_the_finer_step(folder):
    write_tile(folder, "N00W001.hgt", lambda lat, lon: 3600 * (lon + 1))
    write_tile(folder, "N00E000.hgt", lambda lat, lon: 3600 * (lon + 1), side=3601)
    found = profile(folder, (0.5, -0.1), (0.5, 0.1))
    assert 29.9 < found.step_m <= 30
    assert found.step_m * (len(found.ground_m) - 1) == pytest.approx(22_238, abs=1)
    assert found.ground_m == pytest.approx(np.linspace(3240, 3960, len(found.ground_m)), abs=0.01)


@pytest.mark.parametrize(("start", "end"), [(179.9, -179.9), (-179.9, 179.9), (179.9, 180), (-180, 179.9)])
def test_a_path_takes_the_short_way_across_the_antimeridian(folder, start, end):
    def slope(lon):
        return 1200 * (lon % 360 - 179)

    for name in ["S17E179.hgt"] + ["S17W180.hgt"] * (-179.9 in (start, end)):
        write_tile(folder, name, lambda lat, lon: slope(lon))
    found = profile(folder, (-16.5, start), (-16.5, end)).ground_m
    assert found == pytest.approx(np.linspace(slope(start), slope(end), len(found)), abs=0.01)


def test_a_great_circle_may_need_a_tile_in_which_neither_end_lies(folder):
    write_tile(folder, "N59E010.hgt")
    with pytest.raises(Invalid, match=r"N60E010\.hgt"):
        profile(folder, (59.9999, 10.05), (59.9999, 10.95))


@pytest.mark.parametrize("mark", [VOID, -9999, 32767])
def test_a_narrow_void_is_bridged_and_never_read_as_a_height(folder, mark):
    write_tile(folder, "N00E010.hgt", wall(10.5, mark, width=0.004))
    found = profile(folder, (0.5, 10.4), (0.51, 10.6))
    assert found.bridged
    assert found.ground_m == pytest.approx([100] * len(found.ground_m))
    assert not profile(folder, (0.5, 10.3), (0.51, 10.4)).bridged


def test_a_wide_void_is_refused_and_so_is_one_under_a_site(folder):
    write_tile(folder, "N00E010.hgt", wall(10.5, VOID))
    with pytest.raises(
        Invalid, match=r"from 'a' to 'b' crosses a void of .*N00E010.hgt .* at 0.5000, 10.[45]"
    ):
        profile(folder, (0.5, 10.4), (0.5, 10.6))
    with pytest.raises(Invalid, match="The site 'b' stands in a void"):
        profile(folder, (0.5, 10.4), (0.5, 10.4965))
