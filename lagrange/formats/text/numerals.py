"""Numbers as people spell them: with a decimal point or comma, and with grouped digits."""

import re

_PLAIN = re.compile(r"[+-]?(?:(?:\d++\.?\d*+|\.\d+)(?:e[+-]?\d+)?|inf|infinity)", re.IGNORECASE)
_SURELY_POINT = re.compile(r"-?\d++\.(?:\d\d?|\d{4,}+)")
_TO_ASCII = str.maketrans({"−": "-", "－": "-", "．": ".", "，": ",", "∞": "inf"})
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(?:[,\s'’]\d{3}|,\d\d(?=,))+(?:\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(?:[.\s'’]\d{3})+(?:,\d*)?"),
}


def readings(text: str) -> dict[str, float]:
    """What `text` means under each decimal mark that makes it a number."""
    if _SURELY_POINT.fullmatch(text):  # the usual case, in matrices of a million cells
        return {".": float(text)}
    text = text.translate(_TO_ASCII).removeprefix("'")
    found = {}
    for mark, other in (".,", ",."):
        digits = text
        if _GROUPED[mark].fullmatch(text):
            digits = re.sub(rf"[{other}\s'’]", "", text)
        if other not in digits and _PLAIN.fullmatch(digits := digits.replace(mark, ".")):
            found[mark] = float(digits)
    return found


def parse_number(text: str, mark: str | None = None, *, point_is_decimal: bool = False) -> float:
    """`text` as a number, or ValueError. `mark`, the file's decimal mark, settles 1,234."""
    if text.isdecimal():
        return float(text)
    found = readings(text)
    if not found:
        raise ValueError("not a number")
    if len(set(found.values())) == 1:
        return next(iter(found.values()))
    if mark is None and point_is_decimal and "." in text:
        mark = "."
    if mark is None:
        low, high = sorted(found.values(), key=abs)
        raise ValueError(
            f"it could mean {low:g} or {high:g}; drop the separator or add a decimal place"
        )
    return found[mark]
