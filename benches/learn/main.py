"""Learning rules beside AnyBURL: main.py ANNOLOG DATA SECONDS...

DATA is a folder with train.txt, valid.txt and test.txt. AnyBURL runs if ANNOLOG_ANYBURL names its jar,
which needs Java 19 or later. Both get all cores, and annolog ranks with the rules of both.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path


def timed(*command: object, check: bool = True) -> tuple[float, str]:
    start = time.perf_counter()
    done = subprocess.run(list(map(str, command)), check=check, capture_output=True, text=True)
    return time.perf_counter() - start, done.stdout


def anyburl(jar: str, data: Path, seconds: int, folder: Path) -> tuple[float, Path]:
    """With the lengths that its authors advise."""
    settings = {"PATH_TRAINING": data / "train.txt", "PATH_OUTPUT": folder / "theirs", "SNAPSHOTS_AT": seconds}
    settings |= {"WORKER_THREADS": os.cpu_count(), "MAX_LENGTH_CYCLIC": 5 if "wn" in data.name.lower() else 3}
    (folder / "settings").write_text("".join(f"{key} = {value}\n" for key, value in settings.items()))
    # It exits with 1 even when it succeeds. A failure shows as a missing file of rules.
    took, _ = timed("java", "-Xmx12G", "-cp", jar, "de.unima.ki.anyburl.Learn", folder / "settings", check=False)
    return took, folder / f"theirs-{seconds}"


def main(annolog: str, data: Path, times: list[int]) -> None:
    print("| Data | Seconds | Learner | Took | Rules | MRR | MRR, noisy-or | Hits@10 | Seconds to rank |")
    print("|---|--:|---|--:|--:|--:|--:|--:|--:|")
    held_out = ["--test", data / "test.txt", "--valid", data / "valid.txt", "--top", 100]
    for seconds in times:
        with tempfile.TemporaryDirectory() as folder:
            ours = Path(folder, "ours")
            learned = {
                "annolog": (timed(annolog, "learn", data / "train.txt", "--seconds", seconds, "-o", ours)[0], ours)
            }
            if jar := os.environ.get("ANNOLOG_ANYBURL"):
                learned["AnyBURL"] = anyburl(jar, data, seconds, Path(folder))
            for name, (took, rules) in learned.items():
                ranking = [annolog, "rank", data / "train.txt", "-r", rules, *held_out, "--score"]
                runs = [timed(*ranking, score) for score in ("max", "noisy-or")]
                best, joint = (json.loads(text) for _, text in runs)
                cells = [data.name, seconds, name, f"{took:.0f}", f"{rules.read_bytes().count(10):,}"]
                cells += [f"{own:.3f}" for own in (best["mrr"], joint["mrr"], best["hits@10"])]
                print("|", " | ".join(map(str, cells)), f"| {runs[0][0]:.0f} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]), list(map(int, sys.argv[3:])))
