"""Numbers as people type them into a field or a flag."""

import math
import re

from leslie_gui.core.errors import InputError


def read_number(text: str) -> float:
    """A finite number, which may have an exponent, a decimal comma or a typographic minus."""
    plain = text.strip().replace("−", "-")
    if re.fullmatch(r"[-+]?[1-9][0-9]{0,2},[0-9]{3}", plain):  # 1,500 may be 1500 or 1.5
        whole, decimal = plain.replace(",", ""), plain.replace(",", ".")
        raise InputError(f"'{text}' can be read two ways. Write {whole} or {decimal}.")
    plain = plain.replace(",", ".")
    if not re.fullmatch(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?", plain):
        raise InputError(f"'{text}' is not a number. Write one such as 0.25 or 1e-3.")
    if not math.isfinite(float(plain)):
        raise InputError(f"{text} is too large: the limit is about 1e308.")
    return float(plain)


def read_count(text: str) -> int:
    """A whole number, also as 1e6. A comma is refused, since 1,000 could be read two ways."""
    if "," in text or not read_number(text).is_integer():
        raise InputError(f"'{text}' is not a whole number. Write one such as 1500 or 1e6.")
    return int(read_number(text))
