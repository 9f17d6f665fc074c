"""The rules for a sheet of channels."""

from app.formats.sheets.conditions.rules import (
    END,
    NO_SUCH_TERM,
    NOTHING,
    PRICE,
    START,
    Rule,
    after,
    beside,
    by_cells,
    has_digit,
    like,
    unlike,
    without,
)
from app.formats.sheets.conditions.shared import FOR_BOTH

_LIMITS_PLACE = "limits where the channel may be used, and a sheet cannot give an area"
_ADD_AREA = "create the channel with its area first, and then import its times without this column"

FOR_CHANNELS = [
    *FOR_BOTH,
    Rule(
        rf"^(({PRICE})( price)? (units?|basis|per|period|scale)|per|basis)$",
        "says what the reserve is for",
        "give the reserve for one hour",
        unlike(rf"{NOTHING}|([A-Z]{{3}}|\W)? ?(/|per)? ?(1 ?)?(h|hr|hour|hourly)"),
        beside("reserve_per_hour"),
    ),
    Rule(
        r"^units?$",
        "says what the reserve is for",
        "give the reserve for one hour",
        like(r".*\b(min|minute|day|daily|week|month|year|mhz|cent|thousand)(s|ly)?\b.*"),
        after("rate"),
    ),
    Rule(
        r"^(?!.*\b(data|bit|baud|symbol|sample|error|noise|licen[cs]e|tax|vat|centre|center|code|paid)\b)"
        r".*\b(price|rate|reserve|tariff|cost|fee|charge|min(imum)? bid)\b",
        "gives a price, without which the time is offered for nothing",
        "give the least price of an hour in a column reserve per hour",
        has_digit,
        without("reserve_per_hour"),
    ),
    Rule(
        r"^((licen[cs]ed?|service|coverage|operating|geographic) )?(area|areas|coverage|county|counties)$"
        r"|\b(lat|latitude|lon|longitude|coordinates?|radius|polygon|boundary|contour|geometry|geom"
        r"|geojson|wkt|bbox)\b",
        _LIMITS_PLACE,
        _ADD_AREA,
        unlike(rf"{NOTHING}|.*%"),
    ),
    by_cells(
        like(r"(multi)?polygon ?\(.*|\{.*\"coordinates\".*"),
        _LIMITS_PLACE,
        _ADD_AREA,
        lambda table, spare: True,
    ),
    Rule(
        r"\b(max|maximum) (tx |transmit )?(power|eirp|erp|psd|height|duration|lease|users|leases)\b"
        r"|\b(power|eirp|erp) (limit|max|cap)\b|\bmin(imum)? (duration|lease|booking|term|notice)\b"
        r"|\b(allowed|permitted|eligible|authori[sz]ed) (bidders?|users?|lessees?|accounts?)\b"
        r"|\breserved for\b",
        "limits how the channel may be used",
        NO_SUCH_TERM,
    ),
    Rule(
        rf"\b(availab\w*|idle|free|offer\w*) ({START}|{END}|time|times|hours|window)\b",
        "gives the time on offer",
        "give it in columns start and end",
        when=without("start"),
    ),
]
