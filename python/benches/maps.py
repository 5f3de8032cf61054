"""The geospatial example with points made on the way, against the fully built map. Each is a whole process."""

import argparse
import os
import subprocess
import sys
import time
from pathlib import Path

EXAMPLE = Path(__file__).parents[1] / "examples/geospatial.py"


def measure(*arguments: str) -> tuple[list[str], str]:
    """Where the agents end, and the table's cells."""
    start = time.perf_counter()
    with subprocess.Popen([sys.executable, EXAMPLE, *arguments], stdout=subprocess.PIPE, text=True) as child:
        *places, summary = child.stdout.readlines() if child.stdout else []
        usage = os.wait4(child.pid, 0)[2]
    return places, f"{int(summary.split()[0]):,} | {time.perf_counter() - start:.2f} | {usage.ru_maxrss / 1000:.0f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--resolutions", type=int, nargs="+", default=[3, 5, 7, 9])
    parser.add_argument("--agents", type=int, nargs="+", default=[2, 50], help="in each team")
    given = parser.parse_args()
    print("| Agents a team | Resolution | Points made | Seconds | MB | Points built | Seconds | MB |\n|" + "--:|" * 8)
    for agents in given.agents:
        for resolution in given.resolutions:
            size = f"--agents={agents}", f"--resolution={resolution}"
            (places, made), (same, built) = measure(*size), measure(*size, "--built")
            if places != same or not places:
                sys.exit("the two maps give different walks")
            print(f"| {agents} | {resolution} | {made} | {built} |", flush=True)


if __name__ == "__main__":
    main()
