"""JSON from other programs: objects whose fields are each used, or named in the ledger."""

import json
import re
from collections.abc import Iterator
from typing import Any

from lagrange.formats.text.headings import heading_key
from lagrange.formats.text.ledger import Part
from lagrange.formats.text.source import Source
from lagrange.storage.documents import _parse_json

# A comment or a fence before it is let through, for the parser to say what is wrong.
_START = re.compile(r'\s*+(?:(?://|```).*+\s*+)?(?:\{\s*+["}]|\[\s*+[\[{]|\[\s*+\]\s*+$)')
_OURS = re.compile(r'"format"\s*+:\s*+"lagrange')


def is_json(source: Source) -> bool:
    return bool(_START.match(source.text))


def is_foreign_json(source: Source) -> bool:
    return is_json(source) and not _OURS.search(source.text)


def parse_json(source: Source) -> Any:
    document = _parse_json(source.text, {})
    # That parser checks the depth and the keys, but also builds the arrays of our own files.
    could_have_arrays = '"dtype"' in source.text and '"shape"' in source.text
    return json.loads(source.text) if could_have_arrays else document


class Fields:
    """An object's fields. Names are matched whatever their case and punctuation."""

    def __init__(self, values: dict[str, Any], source: Source, path: str = "") -> None:
        """`path` goes before a field's name in a warning, as "vehicles." does."""
        self.unused = {name: value for name, value in values.items() if not _is_empty(value)}
        self._values, self._path, self._source = values, path, source
        self._names = {heading_key(name): name for name in reversed(values)}
        source.ledger.open_account(self._parts)

    def __contains__(self, name: str) -> bool:
        return self.peek(name) is not None

    def spelling(self, name: str) -> str:
        return name if name in self._values else self._names.get(heading_key(name), name)

    def peek(self, name: str) -> Any:
        return self._values.get(self.spelling(name))

    def take(self, name: str) -> Any:
        self.skip(name)
        return self.peek(name)

    def skip(self, *names: str) -> None:
        """Pass over fields that describe the file, and say nothing of the problem."""
        for name in names:
            self.unused.pop(self.spelling(name), None)

    def take_rule(self, name: str, rule: str, subject: str = "") -> Any:
        """A constraint, which stays left out unless the problem claims its `subject`."""
        if self.spelling(name) in self.unused:
            shown = f"{self._path + self.spelling(name)!r:.40}"
            self._source.ledger.enter(Part("field", shown, (rule,), subject=subject))
        return self.take(name)

    def _parts(self) -> Iterator[Part]:
        return (Part("field", f"{self._path + name!r:.40}") for name in self.unused)


def as_whole(value: Any) -> Any:
    """An index that was written as 2.0 is 2. Anything else stays as it is."""
    return int(value) if type(value) is float and value.is_integer() else value


def merged(records: list[dict[str, Any]]) -> dict[str, Any]:
    """Every field that has a value in any of the records."""
    return {name: x for record in records for name, x in record.items() if not _is_empty(x)}


def is_records(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(type(x) is dict for x in value)


def _is_empty(value: Any) -> bool:
    return value is None or isinstance(value, str | list | dict) and not value
