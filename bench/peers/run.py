"""Times one peer on one job and prints the outcome as JSON. support/time-phikit.js is its twin.

A peer is a module with `solve(indptr, indices, data, v, t, job)`, which gives the answer and a dict of counts. If there
is a mass matrix, `job["mass"]` has its three arrays. An optional `load(job)` imports libraries before the clock starts.
"""

import importlib
import json
import re
import signal
import statistics
import sys
import time
from pathlib import Path


def watch_peak_memory():
    """Gives a function that tells how far resident memory has risen, at its peak, since this call. Needs Linux."""

    def read(field):
        return 1024 * int(re.search(field + r":\s*(\d+)", Path("/proc/self/status").read_text())[1])

    try:
        Path("/proc/self/clear_refs").write_text("5")
    except OSError:
        return lambda: {}
    start = read("VmRSS")
    return lambda: {"peakBytes": max(0, read("VmHWM") - start)}


def measure(peer, job):
    import numpy as np

    folder = Path(job["folder"])
    types = {"indptr": np.int32, "indices": np.int32, "data": np.float64}

    def read_csr(prefix):
        return [np.fromfile(folder / (prefix + name), dtype) for name, dtype in types.items()]

    arrays = [*read_csr(""), np.fromfile(folder / "v")]
    if (folder / "mass-data").exists():
        job["mass"] = read_csr("mass-")
    t = complex(job["t"]["re"], job["t"]["im"]) if isinstance(job["t"], dict) else float(job["t"])
    y = counts = None

    def call():
        nonlocal y, counts
        # Unhandled, the alarm ends the process even inside compiled code. A cap of 0 sets none.
        signal.setitimer(signal.ITIMER_REAL, job["cap"])
        start = time.perf_counter()
        y, counts = peer.solve(*arrays, t, job)
        seconds = time.perf_counter() - start
        signal.setitimer(signal.ITIMER_REAL, 0)
        return seconds

    peak_memory = watch_peak_memory()
    first = spent = call()
    memory = peak_memory()
    samples = [spent]
    if spent <= job["longCall"]:
        while spent < job["warmUp"]:
            spent += call()
        samples = []
        while len(samples) < job["samples"] or sum(samples) < job["duration"]:
            samples.append(call())

    np.concatenate([y.real, y.imag] if isinstance(t, complex) else [y.real]).tofile(folder / "y")
    return {"seconds": statistics.median(samples), "firstSeconds": first, "samples": len(samples), **memory, **counts}


def main(job):
    try:
        peer = importlib.import_module(job["module"])
        if hasattr(peer, "load"):
            peer.load(job)
        return {"version": peer.version(job)} if job.get("describe") else measure(peer, job)
    except ImportError as error:
        return {"status": "missing", "note": str(error)}


print(json.dumps(main(json.loads(sys.argv[1]))))
