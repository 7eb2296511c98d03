"""`lagrange generate`."""

import argparse
import inspect

import lagrange
from lagrange.cli.terminal import note
from lagrange.kinds import KINDS

_FAMILIES = {name: kind for kind in KINDS.values() for name in kind.families}
_PARAMETERS = {
    "max_demand": (int, "mtsp and congested (default: 10), tree (default: 1)"),
    "max_cost": (int, "congested: the dearest arc (default: 100)"),
    "max_rate": (float, "congested: the highest rate per unit of length (default: 0.02)"),
    "load_rate": (
        float,
        "towns, plane and fleets: what a full load adds to an empty cost of 1 (default: 1)",
    ),
    "stops_per_vehicle": (float, "fleets: the mean stops that fill a vehicle (default: 12)"),
    "arcs": (int, "flow (default: 96)"),
    "commodities": (int, "flow (default: 48)"),
    "terminals": (int, "tree (default: 5)"),
    "congestion": (float, "tree: e in e * g^p (default: 0.1)"),
    "power": (float, "tree: p in e * g^p (default: 2)"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("nodes", type=int, metavar="N", help="the number of nodes")
    add("--out", required=True, metavar="FILE", help="where to write it (.json or .npz)")
    add("--family", choices=_FAMILIES, default="mtsp", help="default: mtsp")
    add("--seed", type=int, default=0, help="default: 0")
    add = parser.add_argument_group("parameters of the families").add_argument
    for name, (kind, text) in _PARAMETERS.items():
        add(_flag(name), type=kind, metavar="N" if kind is int else "X", help=text)
    add("--loose", dest="tight", action="store_false", default=None, help="flow: wide capacities")


def run(arguments: argparse.Namespace) -> int:
    kind = _FAMILIES[arguments.family]
    family = kind.families[arguments.family]
    generate, given = getattr(kind.problem_class, family.generator), dict(family.fixed)
    for parameter in *_PARAMETERS, "tight":
        if (value := getattr(arguments, parameter)) is not None:
            if parameter not in inspect.signature(generate).parameters:
                raise ValueError(
                    f"{_flag(parameter)} does not apply to the {arguments.family} family"
                )
            given[parameter] = value
    problem = generate(arguments.nodes, seed=arguments.seed, **given)
    lagrange.write(problem, arguments.out)
    note(f"Wrote {problem!r} to {arguments.out}")
    return 0


def _flag(parameter: str) -> str:
    return "--loose" if parameter == "tight" else f"--{parameter.replace('_', '-')}"
