"""While a run compiles one kernel or uses those that are ready, a crew compiles the next ones."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from numba.core import event

from lagrange.compiling import listing
from lagrange.compiling.crew import Crew
from lagrange.run.clock import Clock, clocks_of_thread
from lagrange.run.run import Run
from subgradient.jit.dispatch import AWAITED, MISSING


class _Client(NamedTuple):
    kind: str
    method: str
    crew: Crew


_clients: dict[Clock, _Client] = {}


@contextmanager
def compiling_ahead(run: Run, method: str) -> Iterator[None]:
    """Nothing is read or started until the run misses a kernel."""
    with Crew(run.limits.threads, run.limits.memory) as crew:
        _clients[run.clock] = _Client(run.problem.kind, method, crew)
        try:
            yield
        finally:
            del _clients[run.clock]


def _clients_of_thread() -> list[_Client]:
    return [client for clock in clocks_of_thread() if (client := _clients.get(clock))]


class _Missing(event.Listener):
    """The kernel that a run misses shows how far it has come, and so what it needs next."""

    def on_start(self, missed: event.Event) -> None:
        for kind, method, crew in _clients_of_thread():
            section = listing.section_of(missed.data)
            if section is not None and (section.kind, section.method) == (kind, method):
                crew.assign(section.entries[section.entries.index(missed.data) + 1 :])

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
