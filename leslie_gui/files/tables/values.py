"""The ways in which one cell can be read. Where there are two, its column decides."""

import calendar
import math
import re
from datetime import UTC, datetime

_GAP_WORDS = r"na n/a n.a. n.a nan <na> nat null \N none missing nd n.d. #n/a #nv"
GAPS = frozenset(["", *"?*-–—.", "..", "...", "--", "---", *_GAP_WORDS.lower().split()])

_INTEGER = re.compile(r"[+-]?[0-9]{1,300}")
_PLAIN = re.compile(r"[+-]?[0-9]{1,300}\.(?![0-9]{3}$)[0-9]+")
_SIGNS = str.maketrans({"−": "-", "–": "-", "’": " ", "'": " "})
_SIGNS |= {wide: chr(wide - 0xFEE0) for wide in range(ord("＋"), ord("９") + 1)}
# Plate readers write a day and two hours as 1.02:00:00, and Python as 1 day, 2:00:00.
_CLOCK = re.compile(
    r"(?:(-)|(\d{1,5})(?:\.| days?,? ))?(\d{1,7}):([0-5]\d):([0-5]\d(?:\.\d{1,9})?)"
)


def _number_pattern(decimal: str, group: str) -> re.Pattern[str]:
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
    a, b, c = match["a"], match["b"], match["c"]
    if c is None:
        year, month = (a, b) if a.isdigit() and len(a) == 4 else (b, a)
        if len(year) != 4 or (match["mark"][0] in ".," and month.isdigit()):
            return math.nan, math.nan
        orders = [(year, month, "1")] * 2
    elif a.isdigit() and len(a) == 4:
        orders = [(a, b, c)] * 2
    elif a.isalpha():
        orders = [(c, a, b)] * 2
    elif b.isalpha():
        orders = [(c, b, a)] * 2
    else:
        orders = [(c, b, a), (c, a, b)]
    if match["mark"] == " " and (a + b).isdigit():
        return math.nan, math.nan
    return _seconds(*orders[0], match), _seconds(*orders[1], match)


def _seconds(year: str, month: str, day: str, match: re.Match[str]) -> float:
    if len(year) not in (2, 4) or (len(month) > 2 and month.isdigit()):
        return math.nan
    names = [str(i) for i, name in enumerate(_MONTHS.split(), 1) if name.startswith(month)]
    hour = int(match["hour"] or 0)
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"] == "pm")
    try:
        century = 0 if len(year) == 4 else 2000 if int(year) < 50 else 1900
        date = int(year) + century, int(names[0] if names else month), int(day)
        moment = datetime(*date, hour, int(match["minute"] or 0), tzinfo=UTC)
    except ValueError:
        return math.nan
    zone = (match["zone"] or "").replace(":", "")
    offset = int(zone[0] + "60") * (60 * int(zone[1:3]) + int(zone[3:])) if len(zone) == 5 else 0
    return calendar.timegm(moment.timetuple()) + float(match["second"] or 0) - offset


def is_number(cell: str) -> bool:
    return not all(map(math.isnan, number_readings(cell)))


def is_value(cell: str) -> bool:
    """Whether a cell is a number, a date or an elapsed time by any reading."""
    return is_number(cell) or not (
        all(map(math.isnan, date_readings(cell))) and math.isnan(elapsed_hours(cell))
    )


def is_text(cell: str) -> bool:
    return cell.casefold() not in GAPS and not is_value(cell)
