"""The ways in which one cell can be read. Where there are two, its column decides."""

import calendar
import math
import re
from datetime import UTC, datetime

_GAP_WORDS = r"na n/a n.a. n.a nan <na> nat null \N none missing nd n.d. #n/a #nv"
GAPS = frozenset(["", *"?*-–—.", "..", "...", "--", "---", *_GAP_WORDS.lower().split()])

# Ends a workbook's floats. With an exponent, 1.234 cannot be taken for a thousand.
EXACT_MARK = "e0"

# Fast paths for the commonest cells. A point before exactly three digits may mark thousands.
_INTEGER = re.compile(r"[+-]?[0-9]{1,300}")
_PLAIN = re.compile(r"[+-]?[0-9]{1,300}\.(?![0-9]{3}$)[0-9]+")
# Typographic minus signs, the Swiss apostrophe between thousands, and full-width characters.
_SIGNS = str.maketrans({"−": "-", "–": "-", "’": " ", "'": " "})
_SIGNS |= {wide: chr(wide - 0xFEE0) for wide in range(ord("＋"), ord("９") + 1)}
# Plate readers write a day and two hours as 1.02:00:00, and Python as 1 day, 2:00:00.
_CLOCK = re.compile(
    r"(?:(-)|(\d{1,5})(?:\.| days?,? ))?(\d{1,7}):([0-5]\d):([0-5]\d(?:\.\d{1,9})?)"
)


def _number_pattern(decimal: str, group: str) -> re.Pattern[str]:
    """A number with this decimal mark, and with this mark or a space between groups of digits."""
    # The second grouping is the Indian one: 1,23,456.
    whole = rf"[1-9]\d{{0,2}}(?:[{group} ]\d{{3}})+|[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}}|\d+"
    return re.compile(rf"[+-]?(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?")


_POINT, _COMMA = _number_pattern(".", ","), _number_pattern(",", ".")


def number_readings(cell: str) -> tuple[float, float]:
    """The value with a decimal point and with a decimal comma; NaN where there is none."""
    if _INTEGER.fullmatch(cell):
        return float(cell), float(cell)
    if _PLAIN.fullmatch(cell):
        return float(cell), math.nan
    if not cell.isascii() or "'" in cell:
        cell = cell.translate(_SIGNS).strip()
    point = comma = math.nan
    if _POINT.fullmatch(cell):
        point = float(cell.replace(",", "").replace(" ", ""))
    # No one groups digits before an exponent, so a mark there is the decimal one.
    if _COMMA.fullmatch(cell) and not ("." in cell and "e" in cell.lower()):
        comma = float(cell.replace(".", "").replace(" ", "").replace(",", "."))
    if math.isinf(point) or math.isinf(comma):
        return math.nan, math.nan
    if "," in cell and "e" in cell.lower() and not math.isnan(comma):
        return math.nan, comma
    return point, comma


def elapsed_hours(cell: str) -> float:
    """The `h:mm:ss` of plate readers, in hours; NaN for anything else."""
    match = _CLOCK.fullmatch(cell)
    if match is None:
        return math.nan
    days, hours, minutes, seconds = (float(part or 0) for part in match.groups()[1:])
    return (-1 if match[1] else 1) * (3600 * (24 * days + hours) + 60 * minutes + seconds) / 3600


_MONTHS = "january february march april may june july august september october november december"
_FULL_YEAR = 4  # digits
# A year of two digits is in the 2000s if below this, and else in the 1900s.
_CENTURY_PIVOT = 50
# Any weekday, then two or three fields a, b and c in some order, then any time of day and zone.
_DATE = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
    r"(?P<a>\d{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?(?P<mark>[-/., ]{1,2})"
    r"(?P<b>\d{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?(?:[-/., ]{1,2}(?P<c>\d{1,4})\.?)?"
    r"(?:(?:t|,? )(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:\.\d+)?))? ?"
    r"(?P<half>[ap]m)? ?(?P<zone>z|utc|[+-]\d\d:?\d\d)?)?",
    re.ASCII,
)


def date_readings(cell: str) -> tuple[float, float]:
    """Seconds since 1970 with the day first and with the month first; NaN where there are none."""
    match = _DATE.fullmatch(cell.lower())
    if match is None:
        return math.nan, math.nan
    orders = _field_orders(match["a"], match["b"], match["c"], match["mark"])
    if not orders:
        return math.nan, math.nan
    return _seconds(*orders[0], match), _seconds(*orders[-1], match)


def _field_orders(a: str, b: str, c: str | None, mark: str) -> list[tuple[str, str, str]]:
    """The ways to read a date's fields as year, month and day: none, one, or day then month first.

    `mark` stands between the first two. Without a third, the date is the first of a month.
    """
    if mark == " " and (a + b).isdigit():  # a number in groups, as 12 345
        return []
    starts_with_year = a.isdigit() and len(a) == _FULL_YEAR
    if c is None:
        year, month = (a, b) if starts_with_year else (b, a)
        is_decimal = mark[0] in ".," and month.isdigit()  # as 2024.5
        return [] if len(year) != _FULL_YEAR or is_decimal else [(year, month, "1")]
    if starts_with_year:
        return [(a, b, c)]
    if a.isalpha():
        return [(c, a, b)]
    if b.isalpha():
        return [(c, b, a)]
    return [(c, b, a), (c, a, b)]


def _seconds(year: str, month: str, day: str, match: re.Match[str]) -> float:
    """Seconds since 1970 of this date at the time of day in `match`; NaN if there is no such."""
    if len(year) not in (2, _FULL_YEAR) or (len(month) > 2 and month.isdigit()):
        return math.nan
    try:
        date = _year_number(year), _month_number(month), int(day)
        moment = datetime(*date, _hour(match), int(match["minute"] or 0), tzinfo=UTC)
    except ValueError:
        return math.nan
    seconds = calendar.timegm(moment.timetuple()) + float(match["second"] or 0)
    return seconds - _zone_offset(match["zone"] or "")


def _year_number(year: str) -> int:
    if len(year) == _FULL_YEAR:
        return int(year)
    return int(year) + (2000 if int(year) < _CENTURY_PIVOT else 1900)


def _month_number(month: str) -> int:
    """The number of a month from its digits, or the beginning of its name. Raises ValueError."""
    for number, name in enumerate(_MONTHS.split(), 1):
        if name.startswith(month):
            return number
    return int(month)


def _hour(match: re.Match[str]) -> int:
    """The hour on a clock of 24."""
    hour = int(match["hour"] or 0)
    if not match["half"]:
        return hour
    return hour % 12 + (12 if match["half"] == "pm" else 0)


def _zone_offset(zone: str) -> int:
    """The seconds by which a zone such as +01:30 is ahead of UTC; 0 for Z, UTC or none."""
    if not zone.startswith(("+", "-")):
        return 0
    seconds = 3600 * int(zone[1:3]) + 60 * int(zone[-2:])
    return -seconds if zone[0] == "-" else seconds


def is_number(cell: str) -> bool:
    return not all(map(math.isnan, number_readings(cell)))


def is_value(cell: str) -> bool:
    """Whether a cell is a number, a date or an elapsed time by any reading."""
    return is_number(cell) or not (
        all(map(math.isnan, date_readings(cell))) and math.isnan(elapsed_hours(cell))
    )


def is_text(cell: str) -> bool:
    """Whether a cell is neither a value nor a usual mark for a gap."""
    return cell.casefold() not in GAPS and not is_value(cell)
