"""What the benchmarks share."""

import os
from pathlib import Path

DATA = Path(os.environ.get("ALKS_TEST_DATA", Path(__file__).resolve().parents[2] / "shared/data"))
SKIPPED = 77  # the exit status of a benchmark that lacks what it needs, as in Automake
