"""Random sheets, corrections, keys and orders: no row is lost or doubled, and every identifier is kept."""

import json
import random

import pytest

from tests.oaipmh.imports.rosters import sheet
from tests.support.sheets import values

CHARACTERS = [chr(code) for code in range(0x6C34, 0x6C34 + 400)]
SURNAMES = "赵钱孙李周吴郑王"
COUNTS = ("added", "updated", "unchanged", "deleted", "rejected", "withheld")


class School:
    """The truth. A thesis's keyword is its tag, by which the test knows it whatever else changes."""

    def __init__(self, seed):
        self.chance, self.theses = random.Random(seed), []

    def _text(self, length):
        return "".join(self.chance.sample(CHARACTERS, length))

    def add(self):
        chance, number = self.chance, len(self.theses)
        thesis = {
            # Each university numbers its own students, so numbers collide.
            "学号": f"2016{sum(each['学位授予单位'] == '示例大学' for each in self.theses):03}",
            "学位授予单位": "示例大学",
            "题名": self._text(12),
            "作者": chance.choice(SURNAMES) + self._text(2),
            "导师": chance.choice(SURNAMES) + "老",
            "学位": "硕士",
            "答辩日期": f"2019-05-{chance.randint(10, 28)}",
        }
        other = chance.choice(self.theses or [thesis])
        kind = chance.random()
        if kind < 0.15 and not other.get("has a sequel"):
            other["has a sequel"] = True
            thesis = other | {"学位": "博士", "答辩日期": "2023-06-01"}
        elif kind < 0.3:
            thesis["作者"] = other["作者"]
        elif kind < 0.45 and not other.get("has a sequel"):
            other["has a sequel"] = True
            thesis |= {"学号": other["学号"], "学位授予单位": "另一所大学"}
        self.theses.append(thesis | {"关键词": f"tag{number}", "馆号": f"G{number}", "DOI": f"10.1234/{number}"})

    def correct(self, thesis):
        """One character of the title or of the given name."""
        column = self.chance.choice(["题名", "作者"])
        text, place = thesis[column], self.chance.randrange(1, len(thesis[column]))
        thesis[column] = text[:place] + self._text(1) + text[place + 1 :]

    def next_sheet(self):
        chance = self.chance
        known = len(self.theses)
        for _ in range(chance.randint(2, 6)):
            self.add()
        listed = [thesis for thesis in self.theses[:known] if chance.random() < 0.7]
        for thesis in listed:
            if chance.random() < 0.3:
                self.correct(thesis)
        listed += self.theses[known:]
        optional = [column for column in ("学号", "馆号", "DOI", "导师", "答辩日期", "序号") if chance.random() < 0.6]
        columns = ["题名", "作者", "学位", "关键词", "学位授予单位", *optional]
        chance.shuffle(columns)
        chance.shuffle(listed)
        rows = [
            thesis
            | {"序号": str(line), "题名": f"<i>{thesis['题名']}</i>" if chance.random() < 0.2 else thesis["题名"]}
            for line, thesis in enumerate(listed, 1)
        ]
        return sheet(" ".join(columns), *rows), chance.choice(
            [None, *(each for each in ("学号", "馆号") if each in columns)]
        )


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_no_row_is_lost_or_doubled(oaihub, load, served, key, seed):
    school, identifiers = School(seed), {}
    for _ in range(6):
        rows, declared = school.next_sheet()
        [foretold], [done] = (json.loads(load(rows, *key(declared), *more).stdout) for more in (["--dry-run"], []))
        assert [foretold[name] for name in COUNTS] == [done[name] for name in COUNTS]
        lines = served()
        found = [(*values(line, "subject"), *values(line, "title"), *values(line, "creator")) for line in lines]
        assert sorted(found) == sorted((each["关键词"], each["题名"], each["作者"]) for each in school.theses)
        for (tag, *_), line in zip(found, lines, strict=True):
            assert identifiers.setdefault(tag, line["identifier"]) == line["identifier"]
    oaihub("verify")
