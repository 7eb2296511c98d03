"""The LP relaxation: as a method, as a fallback, and as the first step of the integer methods."""

from lagrange.modelling import (
    LinearModel,
    ModelTooLarge,
    SolverReport,
    allowed_seconds,
    explain_gap,
    require_memory,
    solve_model,
    try_solver,
)
from lagrange.mtsp import tours
from lagrange.mtsp.classic.relaxation import ClassicRelaxation
from lagrange.mtsp.models.catalogue import MODELS, estimated_seconds, strongest_that_fits
from lagrange.mtsp.models.formulation import Formulation
from lagrange.mtsp.problem import MTSP
from lagrange.run.options import LP
from lagrange.run.result import Status
from lagrange.run.run import Run


def solve_lp(problem: MTSP, options: LP, run: Run) -> Status | None:
    formulation = MODELS[options.chosen_model](problem)
    begin(formulation, run)
    model = formulation.relaxation(run)
    outcome = relax(formulation, model, run, options.solver)
    explain_gap(run, model, outcome, options.solver)
    return outcome.limit


def fallback(problem: MTSP, run: Run) -> None:
    """Offer the bound of the strongest LP that should fit in the time left and the memory."""
    if name := strongest_that_fits(problem, allowed_seconds(run), run.limits.memory):
        try_lp(MODELS[name](problem), run)


def try_lp(
    formulation: Formulation, run: Run, share: float = 1.0, solver: str | None = None
) -> None:
    def step() -> None:
        require_memory(*formulation.size(), run.limits.memory)
        relax(formulation, formulation.relaxation(run), run, solver)

    try_solver(run, step, estimated_seconds=estimated_seconds(formulation), share=share)


def begin(formulation: Formulation, run: Run) -> None:
    """Refuse a model that is too large, then find a tour, which sets the model's scale."""
    problem = formulation.problem
    try:
        require_memory(*formulation.size(), run.limits.memory)
    except ModelTooLarge as error:
        if smaller := strongest_that_fits(problem, allowed_seconds(run), run.limits.memory):
            raise ModelTooLarge(f'{error}, or the smaller model of "lp:{smaller}"') from None
        raise
    if problem.capacity is not None:
        run.note('this bound ignores congestion and capacities; "auto" prices them')
    run.begin_stage("heuristic")
    tours.first_tour(problem, run)
    run.check()


def relax(
    formulation: Formulation, model: LinearModel, run: Run, solver: str | None
) -> SolverReport:
    """Solve `formulation.relaxation`, and offer its bound, any multipliers and a tour near it."""
    problem = formulation.problem
    outcome = solve_model(model, run, solver=solver, cutoff=run.cutoff)
    run.begin_stage(
        "lp" if outcome.status in (Status.optimal, Status.infeasible) else "unfinished lp"
    )
    try:
        multipliers = None if outcome.duals is None else formulation.multipliers(outcome.duals)
        if multipliers is not None:
            ClassicRelaxation(problem, run).evaluate_and_offer(multipliers)
    finally:
        run.offer_bound(outcome.bound)
    if outcome.values is not None:
        tours.polish(problem, run, formulation.arcs.tour_along(outcome.values))
    return outcome
