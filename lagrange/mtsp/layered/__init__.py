"""The load-layered relaxation and the search that it guides. See docs/methods.md."""
