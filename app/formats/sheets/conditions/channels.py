"""The rules for a sheet of channels."""

from app.formats.sheets.conditions.rules import (
    DELETE_ROWS,
    END,
    NO,
    NO_SUCH_TERM,
    NOTHING,
    PRICE,
    START,
    STATUS,
    YES,
    Rule,
    after,
    beside,
    has_digit,
    like,
    unlike,
    without,
)
from app.formats.sheets.conditions.shared import FOR_BOTH

_LIMITS_PLACE = "limits where the channel may be used, and a sheet cannot give an area"
_ADD_AREA = "create the channel with its area first, and then import its times without this column"
_LIMITS_POWER = (
    r"(max|maximum) (tx |transmit |antenna )?(power|eirp|erp|psd)|(power|eirp|erp) (limit|max|cap)"
)
_NOT_AN_HOUR = like(r".*\b(min|minute|day|daily|week|month|year|annum|mhz|cent|thousand)(s|ly)?\b.*|annual|k")
_TAKEN = r"occupied|busy|in use|reserved|blocked|unavailable"
_NOT_IDLE = "says that some rows are not idle time"

FOR_CHANNELS = [
    *FOR_BOTH,
    Rule(STATUS, _NOT_IDLE, DELETE_ROWS, like(rf"{_TAKEN}|protected|leased|sold|not (available|for lease)")),
    Rule(r"(is )?(available|availability|free|idle|for lease)", _NOT_IDLE, DELETE_ROWS, like(NO)),
    Rule(rf"(is )?({_TAKEN})", _NOT_IDLE, DELETE_ROWS, like(YES)),
    Rule(
        rf"({PRICE})( price)? (units?|basis|per|period|scale)|per|basis",
        "says what the reserve is for",
        "give the reserve for one hour",
        _NOT_AN_HOUR,
        beside("reserve_per_hour"),
    ),
    Rule(
        r"units?",
        "says what the reserve is for",
        "give the reserve for one hour",
        _NOT_AN_HOUR,
        after("rate"),
    ),
    Rule(
        r"((dai|week|month)ly|day|lease|rental|starting|reserve|list) (price|rate|reserve)( [a-z]{3})?"
        r"|(min|minimum|starting) (bid|rate)( [a-z]{3})?|(cost|fee|charge|tariff) (per )?(h|hr|hour)",
        "gives a price, without which the time is offered for nothing",
        "give the least price of an hour in a column reserve per hour",
        has_digit,
        without("reserve_per_hour"),
    ),
    Rule(
        r"(licen[cs]ed?|service|coverage|operating|permitted) areas?"
        r"|((licen[cs]ed?|service|coverage|operating) )?(radius|polygon|boundary|contour)|geojson|bbox",
        _LIMITS_PLACE,
        _ADD_AREA,
        unlike(rf"{NOTHING}|.*%|national|nationwide"),
    ),
    Rule(".*", _LIMITS_PLACE, _ADD_AREA, like(r"(srid=\d+;)?(multi)?polygon ?z? ?\(.*|\{.*polygon\".*")),
    Rule(
        rf"({_LIMITS_POWER}|(permitted|allowed) (power|eirp|erp))( .*)?",
        "limits power",
        "give it as the EIRP in any 10 MHz, which is 2.15 dB more than ERP, in a column max EIRP (dBm)",
        when=lambda table, _: table.options.has_propagation and "max_eirp_dbm" not in table.columns,
    ),
    Rule(
        _LIMITS_POWER,
        "limits power",
        "only a market with a propagation can hold bids to that, so give it one or delete the column",
        when=without("max_eirp_dbm"),
    ),
    Rule(
        r"(max|maximum) (tx |transmit |antenna )?(height|duration|lease|users|leases)"
        r"|min(imum)? (duration|lease|booking|term|notice)"
        r"|(allowed|permitted|eligible|authori[sz]ed) (bidders?|users?|lessees?|accounts?)"
        r"|reserved for|conditions",
        "limits how the channel may be used",
        NO_SUCH_TERM,
    ),
    Rule(
        rf"(available|availability|idle|free|offer|offered) ({START}|{END}|time|times|hours|window)",
        "gives the time on offer",
        "give it in columns start and end",
        like(r".*[0-9][-:/.][0-9].*[0-9].*"),
        without("start"),
    ),
]
