import pytest

from app.errors import Invalid, TooLarge
from app.formats.sheets import SheetLimits
from tests.support.sheets import as_text, as_workbook, conflicts, faults

ROWS = [["harbour", "old town"], ["farm", ""], ["old town", "Zürich, Uetliberg"]]


@pytest.mark.parametrize("save", [as_text, as_workbook])
@pytest.mark.parametrize(
    "titles", [("site", "rival"), ("Site A", "Site B"), ("site_1", "site_2"), ("Station", "Conflicts with")]
)
def test_a_row_is_a_pair_or_a_site_with_no_rival(save, titles):
    sheet = conflicts(save([titles, *ROWS]))
    assert sheet.conflicts == [("harbour", "old town"), ("old town", "Zürich, Uetliberg")]
    assert sheet.sites == ["harbour", "farm", "old town", "Zürich, Uetliberg"]


def test_numbers_are_names_as_the_workbook_shows_them():
    assert conflicts(as_workbook([["site", "rival"], [(7, "000"), 12]])).conflicts == [("007", "12")]


def test_columns_that_describe_a_pair_are_ignored():
    sheet = conflicts("site,rival,distance_km,level_dbm\na,b,1.5,-80\n")
    assert (sheet.conflicts, sheet.reading.ignored_columns) == ([("a", "b")], ["distance_km", "level_dbm"])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("site,rival\na,b\n,c\n", "is required"),
        ("site,rival\na,b\nc,none\n", "or be empty"),
        ("site,rival\na,hill\nHILL,c\n", "row 2, rival: looks like 'HILL'"),
        ("site,rival\nhill,\na,hill.\n", "row 3, rival: looks like 'hill'"),
        ("site,rival\na,b; c\n", "several sites"),
        ('site,rival\na,"b, c"\nb,\n', "several sites"),
        ("site,rival\na,b,c\n", "more cells than the header"),
        ("site,rival,rival 2\na,b,c\n", "further rivals"),
        ("site,rival,conflict\na,b,no\n", "not rivals"),
        ("site,rival,channel offset\na,b,1\n", "adjacent channels"),
        ("site id,site name,rival id\n1,a,2\n", "delete or retitle"),
        ("site,rival\na,b\x07\n", "control"),
        (f"site,rival\na,{'b' * 501}\n", "500"),
        ("site\na\n", "no column has this title"),
    ],
)
def test_what_could_lose_or_invent_a_conflict_is_refused(text, cause):
    assert any(cause in fault for fault in faults(conflicts, text))


def test_a_doubtful_name_is_a_site_once_it_has_a_row_of_its_own():
    assert conflicts("site,rival\na,None\nNone,\n").conflicts == [("a", "None")]
    assert conflicts("site,rival\na,A\na,\nA,\n").conflicts == [("a", "A")]


def test_spellings_of_one_name_are_no_cause_for_doubt():
    assert len(conflicts("site,rival\nZ\u00fcrich,a\nZu\u0308rich,b\n").conflicts) == 2


def test_titles_alone_are_not_a_list_in_which_everybody_shares():
    with pytest.raises(Invalid, match="no rows below"):
        conflicts("site,rival\n")


def test_a_list_over_its_limit_is_refused():
    with pytest.raises(TooLarge, match="2 rows"):
        conflicts(as_text([["site", "rival"], *ROWS]), SheetLimits(max_rows=2))
