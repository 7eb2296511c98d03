"""The file that a run starts from: a saved result, a tour or a plan."""

from typing import Any

from lagrange.formats import stored
from lagrange.formats.routes.plans import listed_routes
from lagrange.formats.routes.tours import solution_in
from lagrange.formats.routes.visits import Stops
from lagrange.formats.routes.vroom import is_vroom
from lagrange.formats.text.source import Source
from lagrange.run.result import Certificate, Result, load_evidence, parse_evidence
from lagrange.storage.documents import parse_document
from lagrange.storage.files import Path, naming_file


def read_start(path: Path, problem: Any, lenient: bool = False) -> Result | Certificate | list[Any]:
    """The file is read once, so it may be a pipe. A `lenient` reading skips unknown stops."""
    if problem.solution_field not in ("tour", "routes"):
        return load_evidence(path)
    with naming_file(path):
        source = Source(path)
        if not is_vroom(source) and stored.recognises(source):
            return parse_evidence(*parse_document(source.data))
        if lenient:
            listed = listed_routes(source, Stops.of(problem), {})
            return [[x.node for x in visits if x.node is not None] for _, visits in listed]
        return solution_in(source, problem)
