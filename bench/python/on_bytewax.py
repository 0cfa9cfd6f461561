"""The ad events on Bytewax. It has no batches, so each file is a dataflow that runs to its end, on one worker."""

import itertools
import json
from importlib.metadata import version
from pathlib import Path

import bytewax.operators as op
from bytewax.connectors.files import FileSource
from bytewax.dataflow import Dataflow
from bytewax.testing import TestingSink, run_main
from contestant import serve

BATCHES_IN_A_RUN = 10
CAMPAIGNS = {f"00000000-0000-4000-8000-{ad:012}": f"campaign{ad // 10}" for ad in range(1000)}
seconds = itertools.count(1)


def checksum_of_views(path):
    flow = Dataflow("ads")
    events = op.map("parse", op.input("read", flow, FileSource(path)), json.loads)
    views = op.filter("views", events, lambda event: event["event_type"] == "view")
    counts = op.count_final("count", views, lambda view: f"{int(view['event_time']) // 10000}/{CAMPAIGNS[view['ad_id']]}")
    results = []
    op.output("collect", counts, TestingSink(results))
    run_main(flow)
    return sum((count % 1009) * ord(key[-1]) + len(key) for key, count in results)


def ad_events(folder):
    return [
        (1000 * second, checksum_of_views(Path(folder, "first.txt" if second == 1 else f"{second % BATCHES_IN_A_RUN}.txt")))
        for second in itertools.islice(seconds, BATCHES_IN_A_RUN)
    ]


serve(f"Bytewax {version('bytewax')}", {"ad-events": ad_events})
