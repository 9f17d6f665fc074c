"""Paying, reading exports, and checking that the books add up."""

import csv
import io
from collections import Counter
from decimal import Decimal
from itertools import pairwise

import openpyxl

from app.formats.times import MAX_TIME, format_time, parse_time

KINDS = ("charge", "earning", "refund", "payment")


def pay(operator, user, amount, **more):
    return operator.post("payments", {"account_id": user.get("me")["id"], "amount": amount, **more})


def exported(user, path, **params):
    reply = user.send("GET", f"{path}/export", params=params)
    assert reply.is_success, reply.text
    return reply.content


def csv_rows(user, path, **params):
    return list(csv.DictReader(io.StringIO(exported(user, path, **params).decode("utf-8-sig"), newline="")))


def worksheets(user, path, **params):
    """Each worksheet's rows, by its title. No cell may be a formula."""
    found = {}
    for sheet in openpyxl.load_workbook(io.BytesIO(exported(user, path, format="xlsx", **params))):
        assert all(cell.data_type != "f" for row in sheet.rows for cell in row)
        titles, *rows = sheet.values
        found[sheet.title] = [dict(zip(titles, row, strict=True)) for row in rows]
    return found


def period(start, end):
    return {"start": format_time(start), "end": format_time(end)}


def check_periods(operator, bounds):
    """The balances of adjoining periods, against sums of the statements' lines."""
    lines = [
        (account["id"], line)
        for account in operator.items("accounts")
        for line in operator.items("statement", account_id=account["id"])
    ]
    carried, paid = {}, Counter()
    for start, end in pairwise([0, *sorted(bounds), MAX_TIME]):
        moved = Counter()
        for account_id, line in lines:
            if start <= parse_time(line["at"]) < end:
                moved[account_id, line["currency"], line["kind"]] += Decimal(line["amount"])
                paid[line["currency"]] += Decimal(line["amount"]) * (line["kind"] == "payment")
        closings, together = {}, Counter()
        for row in operator.items("balances", **period(start, end)):
            book = row["account_id"], row["currency"]
            movements = [Decimal(row[f"{kind}s"]) for kind in KINDS]
            assert movements == [moved.pop((*book, kind), 0) for kind in KINDS]
            assert Decimal(row["opening"]) == carried.pop(book, 0)
            assert Decimal(row["opening"]) + sum(movements) == Decimal(row["closing"])
            closings[book] = Decimal(row["closing"])
            together[row["currency"]] += closings[book]
        assert (moved, carried) == ({}, {}), "an account is missing"
        assert together == paid
        carried = closings
    return [line for _, line in lines]
