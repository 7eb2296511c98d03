"""While a run compiles one kernel or uses those that are ready, a crew compiles the next ones."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from numba.core import event

from lagrange.compiling import listing
from lagrange.compiling.crew import Crew
from lagrange.run.clock import Clock, clocks_of_thread
from lagrange.run.machine import usable_cores
from lagrange.run.run import Run
from subgradient.jit.cache import Entry
from subgradient.jit.dispatch import AWAITED, MISSING


class _Client(NamedTuple):
    run: Run
    method: str
    crew: Crew


_clients: dict[Clock, _Client] = {}


@contextmanager
def compiling_ahead(run: Run, method: str) -> Iterator[None]:
    """Nothing is read or started until the run misses a kernel."""
    threads = run.limits.threads

    def share_cores(children: int) -> None:
        """Or the run would do less than a warm one, and plan as if its machine were slow."""
        cores = max(threads, usable_cores())
        run.clock.slow_to(min(1.0, cores / (threads + children)))

    with Crew(threads, run.limits.memory, share_cores) as crew:
        _clients[run.clock] = _Client(run, method, crew)
        try:
            yield
        finally:
            del _clients[run.clock]


def _clients_of_thread() -> list[_Client]:
    return [client for clock in clocks_of_thread() if (client := _clients.get(clock))]


def _for_crew(later: list[Entry], skipped_package: str) -> list[Entry]:
    """A run that skips its quick engine has no bound to show until all the rest is compiled.

    The crew then starts at the far end, so that it and the run never wait for each other.
    """
    if not skipped_package:
        return later
    return [each for each in reversed(later) if not each.kernel.startswith(f"{skipped_package}.")]


class _Missing(event.Listener):
    """The kernel that a run misses shows how far it has come, and so what it needs next."""

    def on_start(self, missed: event.Event) -> None:
        for run, method, crew in _clients_of_thread():
            section = listing.section_of(missed.data)
            if section is not None and (section.kind, section.method) == (run.problem.kind, method):
                later = section.entries[section.entries.index(missed.data) + 1 :]
                crew.assign(_for_crew(later, run.skipped_package))

    def on_end(self, _: event.Event) -> None:
        pass


class _Awaited(event.Listener):
    def on_start(self, _: event.Event) -> None:
        for client in _clients_of_thread():
            client.crew.count_waiting(1)

    def on_end(self, _: event.Event) -> None:
        for client in _clients_of_thread():
            client.crew.count_waiting(-1)


# One listener for good: numba may skip a listener while another thread removes its own.
event.register(MISSING, _Missing())
event.register(AWAITED, _Awaited())
