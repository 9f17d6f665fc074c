import csv
import io
import itertools
import random
from collections import Counter

import numpy as np
import pytest

from app.errors import Invalid
from app.formats.sheets import SheetLimits, SheetOptions, read_conflicts
from app.formats.terrain import search
from app.formats.terrain.ground import Ground
from app.formats.terrain.search import Conflicts, Doubt, Search
from app.formats.terrain.sheet import write_sheet
from app.propagation.sites import Criterion, Pairs, Site
from tests.support.terrain import VOID, wall, write_tile

CBRS = Criterion(3550, -96)
DEGREES_A_KM = 1 / 111.195


def find(folder, sites, criterion=CBRS, cores=1):
    return Search(Pairs(sites, criterion), Ground(folder, folder)).run(cores)


def named(found):
    return sorted("".join(sorted(found.sites[end].name for end in pair)) for pair in found.pairs)


def masts(eirp_dbm=47, height_m=30, **lons):
    return [Site(name, 0.5, lon, height_m, eirp_dbm) for name, lon in lons.items()]


def test_a_ridge_keeps_apart_sites_that_are_nearer_than_those_that_conflict(tmp_path):
    write_tile(tmp_path, "N00E010.hgt", wall(10.5, 900))
    assert named(find(tmp_path, masts(a=10.35, b=10.47, c=10.53, d=10.65))) == ["ab", "cd"]


def test_it_is_enough_that_either_is_received_by_the_other(tmp_path):
    write_tile(tmp_path, "N00E010.hgt")
    assert named(find(tmp_path, masts(10, a=10.4, c=10.5) + masts(47, b=10.45))) == ["ab", "bc"]


def test_within_a_kilometre_and_beyond_the_reach_of_free_space_no_terrain_is_needed(tmp_path):
    # Free space loses 97.42 dB over 500 m, and 143 dB over 95 km.
    near = {"a": 10, "b": 10 + 0.5 * DEGREES_A_KM}
    assert named(find(tmp_path, masts(1.5, **near))) == ["ab"]
    assert named(find(tmp_path, masts(1.3, **near))) == []
    assert named(find(tmp_path, masts(-30, a=10, b=10))) == ["ab"]
    assert named(find(tmp_path, masts(a=10.01, b=10.01 + 96 * DEGREES_A_KM))) == []
    with pytest.raises(Invalid, match=r"N00E010\.hgt"):
        find(tmp_path, masts(a=10.01, b=10.01 + 94 * DEGREES_A_KM))


def test_all_missing_tiles_are_named_before_any_path_is_judged(tmp_path):
    write_tile(tmp_path, "N00E010.hgt")
    with pytest.raises(Invalid, match=r"cross: N00E011.hgt, N00E012.hgt, N00E013.hgt\. "):
        Search(Pairs(masts(80, a=10.2, b=10.5, c=13.5), CBRS), Ground(tmp_path, tmp_path))


def test_a_path_that_the_model_cannot_judge_is_a_conflict(tmp_path):
    spikes = (10.45 + 1 / 1200, 10.55 - 1 / 1200)  # one just before each mast, and just above it
    write_tile(tmp_path, "N00E010.hgt", lambda lat, lon: sum(320 * (abs(lon - at) < 1e-6) for at in spikes))
    found = find(tmp_path, masts(20, 300, a=10.45, b=10.55), Criterion(20, -96))
    assert (named(found), found.doubts[Doubt.OUTSIDE_MODEL]) == (["ab"], 1)


def test_neither_the_order_of_rows_nor_the_number_of_cores_changes_the_result(tmp_path, monkeypatch):
    monkeypatch.setattr(search, "PATHS_WORTH_A_PROCESS", 10)
    monkeypatch.setattr(search, "PATHS_A_TASK", 7)
    write_tile(tmp_path, "N00E010.hgt", lambda lat, lon: 200 + 60 * np.sin(90 * lat) * np.cos(70 * lon))
    rng = random.Random(1)
    sites = [
        Site(f"{n},", rng.uniform(0.4, 0.6), rng.uniform(10.4, 10.6), rng.uniform(5, 40), 40)
        for n in range(25)
    ]
    one_by_one = [name for pair in itertools.combinations(sites, 2) for name in named(find(tmp_path, pair))]
    assert 30 < len(one_by_one) < 270
    assert named(find(tmp_path, sites[::-1], cores=2)) == sorted(one_by_one)


def test_a_refusal_in_another_process_ends_the_search_with_its_own_words(tmp_path, monkeypatch):
    monkeypatch.setattr(search, "PATHS_WORTH_A_PROCESS", 1)
    write_tile(tmp_path, "N00E010.hgt", wall(10.5, VOID))
    with pytest.raises(Invalid, match="to 'c' crosses a void"):
        find(tmp_path, masts(a=10.3, b=10.4, c=10.6), cores=2)


def sheet(names, pairs):
    out, sites = io.BytesIO(), [Site(name, 0, 0, 10, 30) for name in names]
    write_sheet(out, Conflicts(sites, np.array(pairs, int).reshape(-1, 2), 0, 0, Counter()))
    return out.getvalue()


def test_the_sheet_has_each_pair_once_and_each_site_without_a_rival():
    assert sheet("dcbae", [(0, 3), (1, 3), (4, 1)]) == b"site,rival\na,c\na,d\nb,\nc,e\n"


def test_no_name_becomes_a_formula_a_number_or_a_date_in_a_spreadsheet():
    def cell(name):
        return list(csv.reader(io.StringIO(sheet([name], []).decode("utf-8-sig"))))[1][0]

    for name in ("=1+1", '=HYPERLINK("x")', "+41", "-a", "@b"):
        assert cell(name) == f"\u2060{name}"
    for name in ("007", "1-2", "1E5", "3.10", "MAR1", "12:30", "123456789012345678", "true"):
        assert cell(name) == f'="{name}"'
    for name in ("10003026", "mast-7", "E5", "Zürich, Nord", "May"):
        assert cell(name) == name


@pytest.mark.parametrize("seed", range(20))
def test_the_import_reads_every_name_and_pair_back(seed):
    names = [
        "007",
        "=1+1",
        '=A("x")',
        "-",
        "site",
        "rival",
        "None",
        "a;b",
        "a,b",
        "a",
        "東京",
        '5" dish',
        "1-2",
    ]
    rng = random.Random(seed)
    pairs = rng.sample(list(itertools.combinations(range(len(names)), 2)), seed)
    read = read_conflicts(sheet(names, pairs), SheetOptions(), SheetLimits())
    assert sorted(read.sites) == sorted(names)
    assert sorted(map(sorted, read.conflicts)) == sorted(sorted([names[a], names[b]]) for a, b in pairs)
