"""Paying, and reading exports."""

import csv
import io

import openpyxl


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
