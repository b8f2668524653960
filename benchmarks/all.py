"""Runs every benchmark in turn, or those named, and lists the ones that miss their targets."""

import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).resolve().parent


def main() -> int:
    scripts = [
        script
        for script in sorted(HERE.glob("*.py"))
        if script.name != "all.py" and "__main__" in script.read_text(encoding="utf-8")
    ]
    if unknown := set(sys.argv[1:]) - {script.stem for script in scripts}:
        sys.exit(f"No such benchmark: {', '.join(sorted(unknown))}.")
    missed = []
    for script in scripts:
        if script.stem in sys.argv[1:] or not sys.argv[1:]:
            print(f"\n== {script.stem}", flush=True)
            if subprocess.run([sys.executable, script], check=False).returncode:  # noqa: S603
                missed.append(script.stem)
    print(f"\nMissed a target or failed: {', '.join(missed) or 'none'}")
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())
