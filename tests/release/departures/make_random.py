"""Write `random.json.xz`: random trials of the released commits, with what each said after each write.

    python -m tests.release.departures.make_random

The seeds are those that, of a thousand, each reached another design or branch of `record/revisions`.
"""

import json
import lzma
from pathlib import Path
from random import Random

from tests.release.comparing.comparison import play, play_on
from tests.release.comparing.story import why_of
from tests.release.comparing.trees import released

STORED = Path(__file__).with_name("random.json.xz")
SEEDS = {
    "1.0.0": "1 2 6 7 9 10 12 21 22 24 28 34 44 75",
    "1.1.0": "3 6 12 13 16 19 35 37 44 48 57 62 65 70 80 111 115 162 186 196 197 200 255 299 "
    "454 482 500 511 518",
    "upgraded": "22 75 118 153 186",
}


def written(first, second, by, seed):
    """An upgraded trial is begun by 1.0.0 and carried on by 1.1.0."""
    *_, story = play(second if by == "1.1.0" else first, f"trial-{seed}", 30 if by == "upgraded" else 70)
    if by == "upgraded":
        story.add(None, second.call("load", story.events))
        list(play_on(second, story, Random(seed), 40))
    said, length = [], 0
    for request, answer in story.steps:
        length, decision = length + len(answer["events"]), answer["decision"]
        if answer["events"] or not request:
            said.append(
                [length, decision.get("revision"), decision["action"], decision["dose"], why_of(decision)]
            )
    return {"events": [[each["kind"], each["data"]] for each in story.events], "said": said}


def main():
    with released("1.0.0") as first, released("1.1.0") as second:
        trials = {
            f"{by} {seed}": written(first, second, by, seed)
            for by in SEEDS
            for seed in map(int, SEEDS[by].split())
        }
    STORED.write_bytes(lzma.compress(json.dumps(trials).encode()))


if __name__ == "__main__":
    main()
