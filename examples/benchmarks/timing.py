"""How the benchmarks time a call."""

import copy
import time


def timed(solve, *nets, repeats=1, **options):
    """The least time of the repeats, each on fresh copies, and the result."""
    times = []
    for copies in [copy.deepcopy(nets) for _ in range(repeats)]:
        start = time.perf_counter()
        result = solve(*copies, **options)
        times.append(time.perf_counter() - start)
    return min(times), result
