"""Drive a released commit and this checkout through the same seeded random trials, and compare their
decisions, waits, refusals and events after each step. It fails if any difference is not an intended one.
"""

import argparse
import sys
from collections import Counter

from .comparison import STEPS, compare
from .intended import explanation
from .trees import released, running


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.release.comparing", description=__doc__)
    parser.add_argument("--release", default="1.1.0", help="a release's number, or any commit")
    parser.add_argument("--trials", type=int, default=1000)
    parser.add_argument("--first", type=int, default=0, help="the number of the first trial, which seeds it")
    parser.add_argument("--steps", type=int, default=STEPS, help="the most requests in a trial")
    parser.add_argument("--strict", action="store_true", help="take no difference as intended")
    options = parser.parse_args()

    counts, steps = Counter(), 0
    with released(options.release) as release, running() as checkout:
        for number in range(options.first, options.first + options.trials):
            story, difference = compare(release, checkout, f"trial-{number}", options.steps)
            steps += len(story.steps)
            if difference is None:
                counts["identical"] += 1
            elif not options.strict and (why := explanation(story, difference)):
                counts[f"intended: {why}"] += 1
            else:
                counts["unexplained"] += 1
                print(*story.told(), *difference.told(), "", sep="\n", flush=True)
    print(f"{options.trials} trials, {steps} steps")
    for name, count in sorted(({"unexplained": 0} | counts).items()):
        print(f"{count:6} {name}")
    return bool(counts["unexplained"])


if __name__ == "__main__":
    sys.exit(main())
