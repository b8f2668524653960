"""Runs every benchmark in turn, or those named, and lists the ones that miss their targets."""

import subprocess
import sys
from pathlib import Path
from time import monotonic

from common import SKIPPED

HERE = Path(__file__).resolve().parent
# Figures that the docs give besides those of a script's defaults.
ALSO = {"asam": [["--seeds", "1", "--sensors", "lidar"]]}


def measure(script: Path, options: list[str]) -> str:
    """A line of the closing table."""
    name, start = " ".join([script.stem, *options]), monotonic()
    print(f"\n== {name}", flush=True)
    status = subprocess.run([sys.executable, script, *options], check=False).returncode  # noqa: S603
    outcome = {0: "met", SKIPPED: "skipped"}.get(status, "MISSED")
    return f"{outcome:8}{monotonic() - start:6.0f} s  {name}"


def main() -> int:
    scripts = {
        script.stem: script
        for script in sorted(HERE.glob("*.py"))
        if script.name != "all.py" and "__main__" in script.read_text(encoding="utf-8")
    }
    if unknown := set(sys.argv[1:]) - scripts.keys():
        sys.exit(f"No such benchmark: {', '.join(sorted(unknown))}.")
    lines = [
        measure(scripts[name], options)
        for name in sys.argv[1:] or scripts
        for options in ([], *ALSO.get(name, ()))
    ]
    print("\n== Targets", *lines, sep="\n")
    return int(any(line.startswith("MISSED") for line in lines))


if __name__ == "__main__":
    sys.exit(main())
