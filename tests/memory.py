import tracemalloc


def traced(call):
    """A call's answer, and the most bytes that Python, NumPy and kernels held for it at once."""
    tracemalloc.start()
    try:
        return call(), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
