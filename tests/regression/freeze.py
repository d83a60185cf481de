"""Freeze the rows of the cases that are named, or of all, if their witnesses confirm them."""

import json
import logging
import sys
import time

from hpcdia.numerics.threads import start_single_threaded

start_single_threaded()  # before numpy loads

import numpy as np  # noqa: E402
from regression.cases import CASES  # noqa: E402
from regression.net import FROZEN, frozen_cases, kept_rows, results_of  # noqa: E402


def freeze(case):
    rows, evaluations = kept_rows(case)
    return {
        "evaluations": evaluations,
        "stationary": all(row.get("stationary") is not False for row in rows),
        "rows": [results_of(row) for row in rows],
        "witness": case.witness(case, rows),
    }


def largest_deviation(case, frozen):
    """Return how far the rows of a frozen case lie from their witness."""
    if not 0 < len(frozen["rows"]) == len(frozen["witness"]):
        return np.inf
    deviations = [0.0]
    for row, values in zip(frozen["rows"], frozen["witness"]):
        for name, value in values.items():
            scale = np.abs(value) if getattr(case.witness, "relative", False) else 1
            deviations.append(np.max(np.abs(np.subtract(row.get(name, np.inf), value)) / scale))
    return max(deviations)


def main(names):
    logging.disable(logging.WARNING)
    refused = []
    for name in names or CASES:
        case, start = CASES[name], time.process_time()
        frozen = json.loads(
            json.dumps(freeze(case)), parse_float=lambda text: float(f"{float(text):.10g}")
        )
        deviation = largest_deviation(case, frozen)
        print(
            f"{name}: {len(frozen['rows'])} rows in {frozen['evaluations']} evaluations, "
            f"{deviation:.1g} from the witness, {time.process_time() - start:.0f} s",
            flush=True,
        )
        if deviation <= case.witness.within:
            _store(name, frozen)
        else:
            refused.append(name)
            print(f"  NOT FROZEN: {frozen['rows']}\n  the witness has {frozen['witness']}")
    return 1 if refused else 0


def _store(name, frozen):
    """Write one line for each case, so that a diff shows which have changed."""
    stored = {**(frozen_cases() if FROZEN.exists() else {}), name: frozen}
    lines = (f"{json.dumps(key)}: {json.dumps(stored[key])}" for key in CASES if key in stored)
    FROZEN.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
