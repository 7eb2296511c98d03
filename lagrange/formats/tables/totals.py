"""Rows and columns of totals, as spreadsheets and pivot tables label them."""

import math
from collections.abc import Sequence

from lagrange.formats.tables.rows import Row
from lagrange.formats.text.headings import heading_key, heading_words

_TOTALS = {
    *("total", "totals", "grandtotal", "subtotal", "sum", "summe", "gesamt", "gesamtergebnis"),
    *("gesamtsumme", "zwischensumme", "totale", "totales", "totaal", "eindtotaal", "totalt"),
    *("totaux", "suma", "summa", "somme", "soma", "razem", "celkem", "toplam", "итого", "итог"),
    *("всего", "合计", "总计", "合計", "総計"),
}


def is_totals(row: Row) -> bool:
    return any(map(is_total, row.texts()))


def is_total(text: str) -> bool:
    """Whether a cell says Total and no more."""
    return heading_key(text) in _TOTALS


def mentions_total(text: str) -> bool:
    """As "Total général" does, but so does a stop named Total Garage."""
    return not _TOTALS.isdisjoint(heading_words(text))


def adds_up(values: Sequence[float]) -> bool:
    """Whether the last is the sum of the others, but for rounding."""
    return math.isclose(sum(values[:-1]), values[-1], rel_tol=1e-3)
