"""Times a function of numpy, scipy or polyagamma, and prints the nanoseconds for each result."""

import json
import sys
import time

import numpy as np


def numpy_task(name, args, size):
    generator = np.random.default_rng(1)
    return lambda: getattr(generator, name)(*args, size=size)


def scipy_task(name, args, _size):
    from scipy import special

    return lambda: getattr(special, name)(*args)


def polyagamma_task(name, args, size):
    import polyagamma

    generator = np.random.default_rng(1)
    return lambda: getattr(polyagamma, name)(*args, size=size, random_state=generator)


def quickest(task, seconds):
    end = time.perf_counter() + seconds
    least = float("inf")
    while (start := time.perf_counter()) < end:
        task()
        least = min(least, time.perf_counter() - start)
    return least


request = json.loads(sys.argv[1])
arguments = [np.fromfile(arg) if isinstance(arg, str) else arg for arg in request["args"]]
make = {"numpy": numpy_task, "scipy": scipy_task, "polyagamma": polyagamma_task}[request["library"]]
call = make(request["name"], arguments, request["size"])
print(json.dumps(1e9 * quickest(call, request["seconds"]) / request["size"]))
