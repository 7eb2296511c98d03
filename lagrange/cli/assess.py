"""`lagrange assess`."""

import argparse
import json

from lagrange.cli.runs import add_run_arguments, solve_all, starting_file
from lagrange.cli.terminal import show, warn


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--plan",
        help="a table, a .sol, a tour or VROOM's answer (default: FILE's vehicle and sequence)",
    )
    add_run_arguments(parser, by="the column of the plan's vehicles, if it is not found")
    parser.epilog = "--route and --map write your plan. --out saves the best plan found."


def run(arguments: argparse.Namespace) -> int:
    from lagrange.cli import outputs
    from lagrange.cli.answers import answer, labels
    from lagrange.cli.answers.assessment import Assessment
    from lagrange.cli.own_plan import load_with_plan
    from lagrange.storage.destinations import check_distinct

    one_run = argparse.Namespace(**vars(arguments) | {"by": None})
    outputs.check_outputs(one_run)
    written = {f"--{x}": getattr(arguments, x) for x in ("out", "route", "log", "plot", "map")}
    check_distinct(**{"--plan": arguments.plan}, **written)
    start = starting_file(arguments)
    loaded, description, given = load_with_plan(arguments)
    problem = loaded.problem
    outputs.check_fit(problem, arguments)
    labels.label(problem, one_run)
    reasons = loaded.reasons | labels.price_reasons(problem, arguments)
    yours = Assessment.of(problem, given)
    is_fit = start is None and not yours.violations
    runs = solve_all({"": problem}, description, yours.solution if is_fit else start, arguments)
    result = runs.results[""]
    verdict = yours.rows(result)

    def print_answer() -> None:
        if arguments.json:
            fields = {"problem": answer.account(description, reasons), **yours.fields(result)}
            show(json.dumps(fields, allow_nan=False))
            return
        ending = [("Status", answer.status_text(result)), ("Time", answer.time_text(result))]
        rows = [("Problem", description), *reasons.items(), *verdict]
        rows += [*yours.certificate_rows(result), *ending]
        show(
            *answer.aligned(
                rows + (answer.vehicle_rows(yours.plan) if "" not in yours.plan else [])
            )
        )

    def has_plan(path: str | None) -> bool:
        if path is not None and not yours.plan:
            warn(f"your plan cannot be driven as it stands, so {path} was not written")
        return path is not None and bool(yours.plan)

    def save_route() -> None:
        if has_plan(arguments.route):
            outputs.save_plan(arguments.route, yours.plan, verdict)

    def save_map() -> None:
        if has_plan(arguments.map):
            best = yours.best_plan(result)
            plans = {"Your plan": yours.plan} | ({"The best plan found": best} if best else {})
            outputs.draw_plans(arguments.map, plans, arguments.file, verdict)

    def save_plot() -> None:
        outputs.save_plot(arguments.plot, {"": (problem, result)})

    return runs.finish([print_answer, save_route, save_plot, save_map])
