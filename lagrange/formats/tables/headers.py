"""Headers of two rows, in which a heading above may span several below."""

from collections import Counter
from collections.abc import Sequence

from lagrange.formats.tables.rows import Cell, Row
from lagrange.formats.text import units
from lagrange.formats.text.headings import ELSEWHERE, heading_words
from lagrange.formats.text.load_headings import DELIVERIES, PICKUPS


def continues_above(above: Row, header: Row, rows: Sequence[Row]) -> bool:
    """Whether the row over a header is its upper half, and no title."""
    if above.has_number():
        return False
    used = {at for row in rows[:50] for at in row.filled()}
    if not used.issuperset(above.filled()):
        return False
    counts = Counter(header.texts())
    is_needed = any(not header.text(at) or counts[header.text(at)] > 1 for at in above.filled())
    names_pickups = any(
        set(heading_words(above.text(at))) <= PICKUPS | {"up"} and heading_words(above.text(at))
        for at in above.filled()
    )
    return is_needed and len(above.filled()) > 1 or names_pickups and above.filled() != [0]


def continues_below(header: Row, below: Row) -> bool:
    """Whether a row of words under a header divides its headings, as X and Y do Coordinates."""
    counts = Counter(header.texts())
    return any(not header.text(at) or counts[header.text(at)] > 1 for at in below.filled())


def joined(upper: Row, lower: Row) -> Row:
    """One heading for each column. A merged cell stands in its first column only."""
    counts, group = Counter(lower.texts()), ""
    cells: list[Cell] = []
    for at in range(max(len(upper.cells), len(lower.cells))):
        own = lower.text(at)
        group = upper.text(at) or group * bool(own)
        if not own or own == group:
            cells.append(group)
            group = ""
        elif counts[own] > 1 or _is_unit(own) or _changes_meaning(group, own):
            cells.append(f"{group} {own}".strip())
        else:
            cells.append(own)
    return Row(lower.place, cells)


def _is_unit(text: str) -> bool:
    words = [word for word in units.unit_words(text) if word != "in"]
    return bool(words) and all(map(units.unit_called, words))


def _changes_meaning(group: str, own: str) -> bool:
    """Weight is another thing under Pickup or Vehicle, and so are Start and End under Window."""
    is_directed = not (PICKUPS | DELIVERIES).isdisjoint(heading_words(own))
    has_unit = bool(units.unit_in(group, units.LOAD)) or units.is_money(group)
    is_other = not (ELSEWHERE | PICKUPS | {"service"}).isdisjoint(heading_words(group))
    return is_other or is_directed and has_unit
