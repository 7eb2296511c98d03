"""The verdict on a plan of the user's own, in words and for JSON."""

import math
from collections import Counter
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment

from lagrange.cli.answers import answer
from lagrange.fleet.rules import stop_names
from lagrange.formats.routes.itinerary import Plan, plan_of, total_distance
from lagrange.formats.routes.plans import GivenPlan
from lagrange.formats.routes.units import cost_unit, plan_facts
from lagrange.run.result import Result, Status, summary
from lagrange.storage.results import finite_or_none


@dataclass(frozen=True)
class Assessment:
    problem: Any
    solution: list[Any]
    """The user's tour or routes, as `problem.cost` takes them."""
    plan: Plan
    """Empty for a tour that misses or repeats stops, as an MTSP has no cost for one."""
    violations: list[str]

    @classmethod
    def of(cls, problem: Any, given: GivenPlan) -> "Assessment":
        names, routes = list(given.routes), list(given.routes.values())
        unknown = [
            f"The plan visits {text!r:.60}, which is not one of the stops."
            for text in dict.fromkeys(visit.text for visit in given.unknown)
        ]
        if problem.kind == "fleet":
            broken = problem._violations(routes, names)
            return cls(problem, routes, plan_of(problem, routes, names), unknown + broken)
        if len(routes) > 1:
            raise ValueError(f"the plan has {len(routes)} routes, and this problem one vehicle")
        tour = routes[0] if routes else [problem.depot]
        if broken := _miscounts(problem, tour):
            return cls(problem, tour, {}, unknown + broken)
        if problem.cost(tour) == math.inf:
            broken = ["The tour takes a forbidden leg, overloads one, or ends at the wrong stop."]
        return cls(problem, tour, plan_of(problem, tour), unknown + broken)

    @property
    def cost(self) -> float:
        """What driving the plan costs, whatever rules it breaks. inf if it cannot be driven."""
        if not self.violations:
            return self.problem.cost(self.solution)
        return math.fsum(x.total_cost for x in self.plan.values()) if self.plan else math.inf

    def rows(self, result: Result) -> answer.Rows:
        problem, unit = self.problem, cost_unit(self.problem)
        rows = [
            ("Your plan", plan_facts(self.plan) if self.plan else "it has no cost as it stands")
        ]
        rows += [("Broken rule", text) for text in self.violations] or [("Rules", "no broken rule")]
        if problem._unmodelled:
            remedy = "; --vehicles 1 checks a capacity and windows" * (problem.kind == "mtsp")
            rows.append(("Not checked", ", ".join(problem._unmodelled) + remedy))
        if unstated := _unstated_limits(problem):
            rows.append(("Not given", f"{unstated}, so a cheaper plan may be one you cannot drive"))
        if result.status == Status.infeasible:
            return [*rows, ("Best found", f"no plan keeps the rules. {result.message}".strip())]
        bound, best = result.lower_bound, result.upper_bound
        least = unit.text(bound, ROUND_FLOOR)
        rows.append(("Lower bound", f"no plan that keeps the rules costs less than {least}"))
        if best == math.inf:
            found = "no plan that keeps the rules was found in the time given"
        elif self.violations or best < self.cost:
            found = plan_facts(self.best_plan(result)) if problem.n > 1 else "no route"
        else:
            found = "none is cheaper than yours"
        return [*rows, ("Best found", found), ("Saving", self._saving(result))]

    def certificate_rows(self, result: Result) -> answer.Rows:
        if result.certificate is None or not 0 < result.certificate.lower_bound < math.inf:
            return []
        bound = cost_unit(self.problem).text(result.certificate.lower_bound, ROUND_FLOOR)
        return [("Certified", f"a bound of {bound}; lagrange verify checks the file of --out")]

    def fields(self, result: Result) -> dict[str, Any]:
        cost, stops = self.cost, self.problem._name
        savings = {"saving": result.upper_bound, "greatest_saving": result.lower_bound}
        return {
            "cost": finite_or_none(cost),
            "violations": self.violations,
            "best_found": finite_or_none(result.upper_bound),
            **{x: None if self.violations else max(0.0, cost - y) for x, y in savings.items()},
            "distance": finite_or_none(total_distance(self.plan)) if self.plan else None,
            "plan": {x: [*map(stops, route.stops)] for x, route in self.plan.items()},
            **summary(result),
            **answer.context(self.problem),
        }

    def best_plan(self, result: Result) -> Plan:
        """Each of its routes has the name of the user's vehicle with which it shares most stops."""
        if not result.routes:
            return plan_of(self.problem, result.tour) if result.tour else {}
        theirs = [set(route.stops) for route in self.plan.values()]
        shared = np.array([[len(x.intersection(y)) for x in theirs] for y in result.routes])
        taken = list(self.plan)
        names = {ours: taken[at] for ours, at in zip(*linear_sum_assignment(-shared), strict=True)}
        further = (f"Further vehicle {x}" for x in range(1, len(result.routes) + len(taken) + 1))
        spare = (name for name in further if name not in taken)
        labels = [names.get(at) or next(spare) for at in range(len(result.routes))]
        plan = plan_of(self.problem, result.routes, labels)
        return {name: plan[name] for name in taken if name in plan} | plan

    def _saving(self, result: Result) -> str:
        cost, unit = self.cost, cost_unit(self.problem)
        if self.violations:
            is_below = cost < result.lower_bound
            return "none is claimed, as your plan breaks a rule" + (
                ", which is how it can cost less than the lower bound" * is_below
            )
        if cost <= (result.upper_bound if result.status == Status.optimal else result.lower_bound):
            return "none: your plan is the best possible"
        most, found = cost - result.lower_bound, cost - result.upper_bound
        saved = f"the best found saves {unit.text(found)} ({found / cost:.1%})"
        if result.status == Status.optimal:
            return f"{saved}, and no plan can save more"
        share = math.ceil(1000 * most / cost) / 10
        limit = f"no plan can save more than {unit.text(most, ROUND_CEILING)} ({share:g}%)"
        return f"{limit}; {saved}" if found > 0 else limit


def _unstated_limits(problem: Any) -> str:
    if problem.kind != "fleet":
        return ""
    is_shared = problem.vehicles.sum() > 1 and problem._details.has_loads
    lacking = {
        "--capacity": is_shared and problem.capacity.min() == math.inf,
        "--hours": problem._details.has_clock and problem.windows[problem.depot, 1] == math.inf,
    }
    return " and ".join(flag for flag, is_lacking in lacking.items() if is_lacking)


def _miscounts(problem: Any, tour: list[int]) -> list[str]:
    visits = Counter(tour)
    missed = [node for node in range(problem.n) if node not in visits]
    broken = [f"The tour misses {stop_names(problem, missed, len(missed))}."] if missed else []
    repeated = ((node, count) for node, count in visits.items() if count > 1)
    return broken + [f"The tour visits {stop_names(problem, [x])} {y} times." for x, y in repeated]
