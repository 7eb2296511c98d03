"""Which stop of a table is the depot, and why."""

from lagrange.formats.sites import CHOSEN_DEPOT, FIRST_STOP, find_stop
from lagrange.formats.tables.stop_columns import label_columns
from lagrange.formats.tables.table import Table
from lagrange.formats.text.headings import heading_words
from lagrange.formats.text.names import Names
from lagrange.formats.text.numerals import readings
from lagrange.formats.text.source import Source

YES = {"1", "x", "yes", "y", "true", "depot", "*", "✓", "ja", "wahr", "oui", "vrai", "sí", "sim"}
_NO = {"", "0", "-", "no", "n", "false", "nein", "falsch", "non", "faux", "não"}
_DEPOT_WORDS = {"depot", "dépôt", "depósito", "deposito", "warehouse", "hub", "lager", "dc"}
_DEPOT_TYPES = _DEPOT_WORDS | {"start", "base", "origin"}


def choose_depot(
    table: Table, names: list[str], chosen: int | str | None, source: Source
) -> tuple[int, str]:
    if chosen is not None:
        return labelled_stop("depot", chosen, table, names), CHOSEN_DEPOT
    marked, reason = marked_depots(table)
    if len(marked) > 1:
        raise table.rows[marked[1]].fault(
            f"a second depot after {names[marked[0]]!r:.60}: mark only one, or choose with --depot"
        )
    return (marked[0], reason) if marked else _likely_depot(table, names, source)


def labelled_stop(role: str, stop: int | str, table: Table, names: list[str]) -> int:
    """A stop by its index, or by any of the table's names and ids for it."""
    return find_stop(role, stop, names, label_columns(table))


def marked_depots(table: Table) -> tuple[list[int], str]:
    """The stops that a column marks as a depot, or else with a cell that says "depot"."""
    if "depot" in table:
        marked = []
        for at, text in enumerate(table.texts("depot", optional=True)):
            mark = text.casefold().removesuffix(".0").removesuffix(",0")
            if mark not in YES | _NO:
                raise table.rows[at].fault(f"the depot mark is {text!r:.40}: write yes or no")
            marked += [at] * (mark in YES)
        if marked:
            return marked, f"the column {table.heading('depot')!r:.40} marks it"
    known = [match.at for name in ("type", "name") for match in table.matches.get(name, ())]
    for column in (*known, *table.spare_columns()):
        texts = [row.text(column) for row in table.rows]
        marked = [at for at, text in enumerate(texts) if text.casefold() == "depot"]
        # Another column may say where each load comes from, so there one mark alone counts.
        if marked and (column in known or len(marked) == 1 and not _has_load(table, marked[0])):
            heading = table.header.text(column) or "label"
            return marked, f"its {heading!r:.40} is {texts[marked[0]]!r}"
    return [], ""


def depot_of_names(names: list[str], source: Source) -> tuple[int, str]:
    """The depot where a file has nothing but names to tell it by."""
    if (at := Names(names).find("depot")) is not None:
        return at, "of its name"
    return _first_stop(names, _hinted(names, _DEPOT_WORDS), source)


def _likely_depot(table: Table, names: list[str], source: Source) -> tuple[int, str]:
    """A word such as Main depot counts only if the first stop has a demand and that one none."""
    hinted = {at for labels in label_columns(table) for at in _hinted(labels, _DEPOT_WORDS)}
    if "type" in table:
        types = [row.text(table.columns["type"]) for row in table.rows]
        hinted.update(_hinted(types, _DEPOT_TYPES))
    if "demand" in table:
        hinted = {at for at in hinted if not _has_load(table, at)}
        if len(hinted) == 1 and _has_load(table, 0):
            return hinted.pop(), "it is named like one and has no demand"
    return _first_stop(names, sorted(hinted), source)


def _has_load(table: Table, stop: int) -> bool:
    text = table.rows[stop].text(table.columns["demand"]) if "demand" in table else ""
    return any(readings(text).values())


def _hinted(texts: list[str], words: set[str]) -> list[int]:
    return [at for at, text in enumerate(texts) if not words.isdisjoint(heading_words(text))]


def _first_stop(names: list[str], hinted: list[int], source: Source) -> tuple[int, str]:
    if hinted and hinted[0] != 0:
        source.warn(
            f"the first stop, {names[0]!r:.60}, is taken for the depot, though "
            f"{names[hinted[0]]!r:.60} looks like one: choose with --depot"
        )
    return 0, FIRST_STOP
