"""Measure the CPU time and the peak memory of inference, on made-up theses and without a store.

    python -m benchmarks.inference [--theses 1000000]

The model is trained, given its batches, saved and loaded as at the end of a source's first run. Then a small run
follows. No thesis states a discipline, so all of them are inferred. The times leave out the making of the theses.
"""

import argparse
import random
import resource
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from metadata_formats.disciplines.inference import Thesis
from metadata_formats.disciplines.inference.model import Model
from metadata_formats.vocabularies import table
from oaipmh.ingest.placing import BATCH_SIZE, SAMPLE_SIZE

_THESES_PER_ADVISOR, _THESES_PER_COLLECTION = 8, 1000
_NIGHTLY_THESES = 100
#: Words that no table has, as in real texts.
_OTHER_WORDS = {
    "en": [f"word{number}" for number in range(50_000)] + ["of", "the", "and", "in"] * 5000,
    "zh": [chr(0x4E00 + number % 3000) + chr(0x4E00 + number // 17) for number in range(50_000)],
}


@cache
def _terms(language: str) -> list[list[str]]:
    """Return the terms of each first level."""
    return [row["distinctive"].split(";") for row in table(f"discipline-terms-{language}") if row["code"] != "-"]


def _make_thesis(number: int, total: int) -> Thesis:
    """Half are Chinese, a third have a second advisor, and a tenth have an abstract."""
    chance = random.Random(number)
    advisor = chance.randrange(total // _THESES_PER_ADVISOR + 1)
    language, space = ("zh", "") if advisor % 2 else ("en", " ")
    terms = _terms(language)[advisor // 2 % len(_terms(language))]

    def text(term_count: int, word_count: int) -> str:
        return space.join(chance.choices(terms, k=term_count) + chance.choices(_OTHER_WORDS[language], k=word_count))

    return Thesis(
        str(number),
        "made-up",
        title=text(2, 9),
        keywords=(text(1, 0), text(1, 0), text(0, 2), text(0, 2)),
        abstract=text(15, 200) if chance.random() < 0.1 else "",
        advisors=(f"Advisor, {advisor}", f"Second, {advisor}")[: 2 if chance.random() < 1 / 3 else 1],
        collections=("theses", f"collection {advisor % (total // _THESES_PER_COLLECTION + 1)}"),
    )


@contextmanager
def _timed(seconds: dict[str, float], step: str) -> Iterator[None]:
    start = time.process_time()
    yield
    seconds[step] = seconds.get(step, 0) + time.process_time() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--theses", type=int, default=1_000_000)
    total = parser.parse_args().theses
    seconds: dict[str, float] = {}
    model, placed = Model(), 0
    theses = [_make_thesis(number, total) for number in range(0, total, total // SAMPLE_SIZE + 1)]
    with _timed(seconds, "training"):
        model.train(theses)
    for start in range(0, total, BATCH_SIZE):
        theses = [_make_thesis(number, total) for number in range(start, min(total, start + BATCH_SIZE))]
        with _timed(seconds, "inferring"):
            placed += sum(answer.code is not None for answer in dict(model.infer(theses)).values())
    with _timed(seconds, "saving"):
        data = model.to_bytes()
    del model
    with _timed(seconds, "loading"):
        model = Model.from_bytes(data)
    print(f"{total:,} theses, {placed:,} placed; {1000 * sum(seconds.values()) / total:.2f} ms of CPU a thesis")

    theses = [_make_thesis(total + number, total) for number in range(_NIGHTLY_THESES)]
    with _timed(seconds, f"{_NIGHTLY_THESES} more theses"):
        dict(model.infer(theses))
        data = model.to_bytes()
    print("; ".join(f"{step} {spent:.1f} s" for step, spent in seconds.items()))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024
    print(f"saved model {len(data) / 1e6:.0f} MB; peak memory {peak / 1e6:.0f} MB")


if __name__ == "__main__":
    main()
