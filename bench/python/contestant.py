"""What the Python peers share. See support/contestants.mjs for what they read and write."""

import hashlib
import json
import sys
import time


def serve(label, workloads):
    print(json.dumps({"label": label}), flush=True)
    for request in sys.stdin:
        _, name, path, _ = request.rstrip("\n").split("\t")
        started_at = time.perf_counter()
        pairs = workloads[name](path)
        ms = (time.perf_counter() - started_at) * 1000
        lines = sorted(f"{key}\t{value}\n" for key, value in pairs)
        digest = hashlib.sha256("".join(lines).encode()).hexdigest()
        print(json.dumps({"ms": ms, "records": len(lines), "digest": digest}), flush=True)
