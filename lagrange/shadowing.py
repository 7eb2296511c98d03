"""Our three small packages have common names, which a user's own file can hide."""

from importlib.util import find_spec
from pathlib import Path


def refuse_shadowed_packages() -> None:
    for name in ("assignment", "heuristics", "subgradient"):
        spec = find_spec(name)
        ours = Path(__file__).resolve().parent.parent / name / "__init__.py"
        if spec is None or (spec.origin and Path(spec.origin).resolve() == ours):
            continue
        found = spec.origin or next(iter(spec.submodule_search_locations or []), name)
        raise ImportError(f"{found} shadows lagrange's own package {name!r}: rename or move it")
