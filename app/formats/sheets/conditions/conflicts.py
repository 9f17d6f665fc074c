"""The rules for a sheet of conflicts."""

from app.formats.sheets.conditions.rules import DELETE_ROWS, NO, Rule, like
from app.formats.sheets.conditions.shared import ABOUT_ROWS

FOR_CONFLICTS = [
    Rule(
        r"(rival|conflicts? with|interferes with|site|station)s? ?([0-9]+|[a-z])"
        r"|(other|more|further|second|third) rivals?|",
        "may name further rivals",
        "give each pair a row of its own",
    ),
    Rule(
        r"(is |in )?(conflict(s|ing)?|interferes?|interfering|interference)",
        "says that some pairs are not rivals",
        DELETE_ROWS,
        like(NO),
    ),
    Rule(
        r"(channel|frequency) (offset|separation|spacing|distance)|adjacent( channels?)?",
        "keeps rivals off adjacent channels",
        "the list keeps them off the same channel only, so delete the column if that will do",
    ),
    *ABOUT_ROWS,
]
