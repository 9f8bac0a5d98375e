"""Random imports, corrections by sources and by operators, classifications and suppressions, over two sources."""

import json
import random
import re
from dataclasses import dataclass, replace

import pytest

from tests.support.sheets import lines_of, save, values
from tests.support.withholding import crawled, public_text, searched

pytestmark = pytest.mark.slow

WORDS = "雷达 合金 水稻 河流 词汇 税收 蛋白 流形 桥梁 芯片 戏曲 土壤 病毒 港口 算法 陶瓷 森林 电池 书法 冰川"
AUTHORS = ["赵明远", "钱海波", "孙晓光", "李文静", "周建国", "吴思源", "郑雨桐", "王立新"]
SOURCES = ("numbered", "plain")
STEPS = 16


@dataclass(frozen=True)
class Row:
    number: int
    title: str
    author: str
    level: str = ""


def corrected(row, source, chance):
    """With a student number anything may change. Without, only what leaves the row recognisable."""
    if source == "numbered" and chance.random() < 0.5:
        return replace(row, title="".join(chance.sample(WORDS.split(), 5)) + "研究")
    if chance.random() < 0.5:
        return replace(row, author=row.author[:-1] + chance.choice("华强军伟"))
    place = chance.randrange(len(row.title))
    return replace(row, title=row.title[:place] + chance.choice("之与及和") + row.title[place + 1 :])


def sheet(rows, source, chance):
    columns = {
        "题名": lambda row: row.title,
        "作者": lambda row: row.author,
        "摘要": lambda row: f"This is the abstract of thesis-{row.number}-here.",
        "学位": lambda row: "博士",
        "答辩日期": lambda row: "2020-06-01",
    }
    if source == "numbered":
        columns["学号"] = lambda row: f"20160{row.number:02}"
    if chance.random() < 0.5:
        columns["学位授予单位"] = lambda row: "北方大学"
    if any(row.level for row in rows) or chance.random() < 0.5:
        columns["密级"] = lambda row: row.level
    headings = chance.sample(list(columns), len(columns))
    return [headings, *([columns[heading](row) for heading in headings] for row in rows)]


class Model:
    """What the store should hold."""

    def __init__(self, chance):
        self.chance = chance
        self.latest = [
            Row(n, "".join(chance.sample(WORDS.split(), 5)) + "研究", name) for n, name in enumerate(AUTHORS)
        ]
        self.rows = {source: {} for source in SOURCES}
        self.classified, self.suppressed = set(), {}
        #: The identifier and the title of each record that an operator has corrected, by source and number.
        self.corrections = {}

    def next_rows(self, source):
        for number in self.chance.sample(range(len(AUTHORS)), self.chance.randint(1, 5)):
            row = self.rows[source].get(number)
            if row and self.chance.random() < 0.5:
                row = corrected(row, source, self.chance)
            row = replace(row or self.latest[number], level=self.chance.choice(["", "", "", "", "公开", "机密"]))
            self.rows[source][number] = self.latest[number] = row
            if row.level:
                (self.classified.add if row.level == "机密" else self.classified.discard)((source, number))
            yield row

    def public(self):
        hidden = {number for _, number in self.classified} | set(self.suppressed)
        titles = {(s, number): row.title for s in SOURCES for number, row in self.rows[s].items()}
        titles |= {key: title for key, (_, title) in self.corrections.items()}
        return sorted((source, title) for (source, number), title in titles.items() if number not in hidden)

    def disguise(self, line):
        """Options that give a served record a title, an author and a level which no other version of it has."""
        title = f"Disguise {self.chance.getrandbits(60):x}"
        self.corrections[line["source"], number_in(line)] = line["identifier"], title
        fields = (f"title={title}", f"creator=Nobody{self.chance.choice('abcdefgh')}", "密级=公开", "date=1990")
        return [word for field in fields for word in ("--set", field)]


def number_in(line):
    return int(re.search(r"thesis-(\d+)-here", values(line, "abstract")[0])[1])


@pytest.mark.parametrize(
    ("seed", "database"), [*((seed, "sqlite") for seed in range(3)), (3, "postgresql")], indirect=["database"]
)
def test_nothing_withheld_in_either_source_is_shown_and_no_row_is_lost_or_doubled(
    seed, database, provider, oaihub, tmp_path
):
    provider.validating = False
    chance = random.Random(seed)
    model, served = Model(chance), []
    for _ in range(STEPS):
        action = chance.random()
        if action < 0.15 and served:
            line = chance.choice(served)
            model.suppressed[number_in(line)] = line["identifier"]
            oaihub("suppress", line["identifier"])
        elif action < 0.25 and model.suppressed:
            oaihub("suppress", "--undo", model.suppressed.pop(chance.choice(sorted(model.suppressed))))
        elif 0.25 <= action < 0.5 and served:
            for line in chance.sample(served, min(len(served), 3)):
                oaihub("correct", line["identifier"], *model.disguise(line))
        elif 0.5 <= action < 0.56 and model.corrections:
            oaihub("correct", model.corrections.pop(chance.choice(sorted(model.corrections)))[0], "--undo")
        else:
            source = chance.choice(SOURCES)
            rows = sheet(list(model.next_rows(source)), source, chance)
            oaihub("import", save(tmp_path / "theses.csv", rows), "--source", source)

        served = [line for line in lines_of(oaihub("export", "--to", "jsonl")) if line.get("statements")]
        assert sorted((line["source"], *values(line, "title")) for line in served) == model.public()
        # The index has not followed yet.
        assert searched(provider.client) <= {line["identifier"] for line in served}
        shown = {int(number) for number in re.findall(r"thesis-(\d+)-here", public_text(provider, oaihub))}
        assert shown == set(map(number_in, served))
        assert searched(provider.client) == {line["identifier"] for line in served}
        assert crawled(provider.client) == [{line["identifier"] for line in served}] * 2
        stored = {
            each["source"]: each["served"] + each["withheld"] for each in json.loads(oaihub("status", "--json").stdout)
        }
        assert stored == {source: len(rows) for source, rows in model.rows.items() if rows}
    oaihub("verify")
