"""Which stop of a table is the depot, and why."""

from lagrange.formats.sites import CHOSEN_DEPOT, FIRST_STOP, find_stop
from lagrange.formats.stops.stop_types import DEPOT_WORDS, Role, roles
from lagrange.formats.tables.cell_numbers import measured
from lagrange.formats.tables.rows import Cell, Row
from lagrange.formats.tables.stop_columns import label_columns
from lagrange.formats.tables.table import Table
from lagrange.formats.terms import Terms
from lagrange.formats.text.choices import headed
from lagrange.formats.text.headings import heading_words
from lagrange.formats.text.names import Names
from lagrange.formats.text.numerals import readings
from lagrange.formats.text.source import Source
from lagrange.mtsp.rounds import ANYWHERE

YES = {"1", "x", "yes", "y", "true", "depot", "*", "✓", "ja", "wahr", "oui", "vrai", "sí", "sim"}
NO = {"", "0", "-", "no", "n", "false", "nein", "falsch", "non", "faux", "não"}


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
            if mark not in YES | NO:
                raise table.rows[at].fault(f"the depot mark is {text!r:.40}: write yes or no")
            marked += [at] * (mark in YES)
        if marked:
            return marked, f"the column {table.heading('depot')!r:.40} marks it"
    known = [match.at for name in ("type", "name") for match in table.matches.get(name, ())]
    for column in (*known, *table.spare_columns()):
        texts = [row.text(column) for row in table.rows]
        marked = [at for at, text in enumerate(texts) if text.casefold() == "depot"]
        # Another column may say where each load comes from, so there one mark alone counts.
        if marked and (column in known or len(marked) == 1 and not has_load(table, marked[0])):
            heading = table.header.text(column) or "label"
            return marked, f"its {heading!r:.40} is {texts[marked[0]]!r}"
    return [], ""


def depot_of_names(names: list[str], source: Source) -> tuple[int, str]:
    """The depot where a file has nothing but names to tell it by."""
    if (at := Names(names).find("depot")) is not None:
        return at, "of its name"
    return _first_stop(names, _hinted(names, DEPOT_WORDS), source)


def _likely_depot(table: Table, names: list[str], source: Source) -> tuple[int, str]:
    """A name such as Main depot counts only if the first stop has a demand and that one none."""
    hinted = {at for labels in label_columns(table) for at in _hinted(labels, DEPOT_WORDS)}
    if (typed := _typed_depot(table)) is not None:
        code = table.rows[typed].text(table.columns["type"])
        return typed, f"its {table.heading('type')!r:.40} is {code!r:.40}"
    if "demand" in table or "pickup" in table:
        hinted = {at for at in hinted if not has_load(table, at)}
        if len(hinted) == 1 and has_load(table, 0):
            return hinted.pop(), "it is named like one and has no demand"
    return _first_stop(names, sorted(hinted), source)


def _typed_depot(table: Table) -> int | None:
    """The one stop without a load whose type is a warehouse, or a station among customers."""
    found = roles(table, table.columns["type"]) if "type" in table else []
    own = [at for at, role in enumerate(found) if role in (Role.DEPOT, Role.BASE)]
    own = [at for at in own if not has_load(table, at)]
    if len(own) != 1:
        return None
    is_clear = found[own[0]] == Role.DEPOT or {Role.UNKNOWN, Role.BLANK}.isdisjoint(found)
    return own[0] if is_clear else None


def has_load(table: Table, stop: int) -> bool:
    columns = (table.matches[name][0].at for name in ("demand", "pickup") if name in table)
    return any(amounts(table.rows[stop].text(at)) for at in columns)


def amounts(text: str) -> set[float]:
    """What a cell could be as a number other than 0, whatever its unit and its decimal mark."""
    return set(readings(str(measured(text)[0])).values()) - {0}


def drop_repeated_depot(table: Table, chosen: int | str | None) -> list[Row]:
    """Tools list the depot again where a route ends. Returns the rows that are dropped."""
    marked, labels = marked_depots(table)[0], label_columns(table)
    names = labels[0] if labels else [""] * len(table.rows)
    named = headed(chosen, names) if isinstance(chosen, str) else []
    if chosen is not None and not named and chosen != 0:
        return []
    first = next(iter(named or marked), 0)
    axes = [table.columns[name] for name in table.layout.places if name in table]
    points = [[readings(row.text(at)) or row.text(at) for at in axes] for row in table.rows]

    def repeats(at: int) -> bool:
        is_named = names[at] != "" and names[at].casefold() == names[first].casefold()
        is_last = not labels and at == len(names) - 1 > 2
        is_same = is_named or bool(axes) and (at in marked and first in marked or is_last)
        return at != first and is_same and points[at] == points[first] and not has_load(table, at)

    repeated = {at: row for at, row in enumerate(table.rows) if repeats(at)}
    table.rows = [row for at, row in enumerate(table.rows) if at not in repeated]
    return list(repeated.values())


def add_stops_of_matrix(table: Table, places: list[str], terms: Terms) -> None:
    """A table of orders need not list the depot or the end, if the matrix has them."""
    if "name" not in table:
        return
    depot, index = terms.depot, Names(places)
    if depot is None and not marked_depots(table)[0] and has_load(table, 0):
        depot = "depot"
    for stop in (terms.end, depot):
        if not isinstance(stop, str) or stop == ANYWHERE or (at := index.find(stop)) is None:
            continue
        if all(Names(texts).find(places[at]) is None for texts in label_columns(table)):
            columns = {match.at for match in table.matches["name"]}
            cells: list[Cell] = [
                places[at] * (column in columns) for column in range(max(columns) + 1)
            ]
            position = 0 if stop is depot and not isinstance(terms.end, int) else len(table.rows)
            table.rows.insert(position, Row(f"the matrix's {places[at]!r:.60}", cells))


def _hinted(texts: list[str], words: set[str]) -> list[int]:
    return [at for at, text in enumerate(texts) if not words.isdisjoint(heading_words(text))]


def _first_stop(names: list[str], hinted: list[int], source: Source) -> tuple[int, str]:
    if hinted and hinted[0] != 0:
        source.warn(
            f"the first stop, {names[0]!r:.60}, is taken for the depot, though "
            f"{names[hinted[0]]!r:.60} looks like one: choose with --depot"
        )
    return 0, FIRST_STOP
