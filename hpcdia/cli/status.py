"""hpcdia status: how far a run has come."""

from __future__ import annotations

import argparse
import json
import logging
from pathlib import Path

from hpcdia.cli.layout import print_fields
from hpcdia.results.reading import failure_notice, read_results


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("output", type=Path, metavar="OUT.h5", help="the output of a run")
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def execute(arguments: argparse.Namespace) -> int:
    results = read_results(arguments.output)
    counts = results.counts()
    failed = sum(results.failures().values())
    if arguments.json:
        progress = {"targets": results.targets, "targets_stored": results.done, "failed": failed}
        print(
            json.dumps(
                {"complete": results.complete, **counts, **progress, "writer": results.writer}
            )
        )
        return 0
    state = "complete" if results.complete else "incomplete: in progress, or waiting to be resumed"
    print_fields(
        {
            "state": state,
            "targets": f"{results.done} of {results.targets} stored",
            **{table: f"{count} rows" for table, count in counts.items() if count},
            "failed": failed,
            "writer": results.writer,
        }
    )
    if notice := failure_notice(results, "`hpcdia run --retry`"):
        logging.getLogger(__name__).info("%s", notice)
    return 0
