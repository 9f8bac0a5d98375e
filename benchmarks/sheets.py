"""Time and memory of importing a large sheet: `python -m benchmarks.sheets [ROWS]`."""

import csv
import sys
import tempfile
from collections.abc import Iterator
from datetime import date
from pathlib import Path

import openpyxl
import xlsxwriter

from benchmarks.speed import processes

_DISCIPLINES = (("基础数学", 70101), ("材料学", 80502), ("金融学", 20204))
_ABSTRACT = "本文研究了一类问题的结构，给出新的估计，并以实验验证了方法的有效性。" * 10
# It only reads the cells, and so shows how fast the machine is in the same minute.
_PEER = "import openpyxl, sys\nfor _ in openpyxl.load_workbook(sys.argv[1], read_only=True).active.values: pass"


def rows(count: int) -> Iterator[list[object]]:
    yield ["题名", "作者", "导师", "学位授予单位", "专业", "专业代码", "学位", "答辩日期", "关键词", "摘要", "密级"]
    for n in range(count):
        people = (f"作者{n}", f"导师{n % 900}")
        degree = ("示例大学", *_DISCIPLINES[n % 3], "硕士" if n % 5 else "博士")
        day = date(2000 + n % 25, 1 + n % 12, 1 + n % 28)
        yield [f"第{n}类问题的研究", *people, *degree, day, f"结构;估计;问题{n}", f"{n}：{_ABSTRACT}", "公开"]


def save_as_csv(path: Path, count: int) -> None:
    with path.open("w", encoding="gb18030", newline="") as file:
        csv.writer(file).writerows(rows(count))


def save_with_shared_strings(path: Path, count: int) -> None:
    """As Excel does."""
    with xlsxwriter.Workbook(path, {"default_date_format": "yyyy-mm-dd"}) as workbook:
        sheet = workbook.add_worksheet()
        for number, row in enumerate(rows(count)):
            sheet.write_row(number, 0, row)


def save_with_inline_strings(path: Path, count: int) -> None:
    """As programs that stream their rows do."""
    workbook = openpyxl.Workbook(write_only=True)
    sheet = workbook.create_sheet()
    for row in rows(count):
        sheet.append(row)
    workbook.save(path)


def show(what: str, usage: processes.Usage) -> None:
    print(f"{what}: {usage.seconds:.0f} s, {usage.cpu:.0f} s of CPU, {usage.megabytes:.0f} MB in all processes")


def main(count: int) -> None:
    ways = {"plain.csv": save_as_csv, "shared.xlsx": save_with_shared_strings, "inline.xlsx": save_with_inline_strings}
    with tempfile.TemporaryDirectory() as folder:
        for name, save in ways.items():
            save(path := Path(folder, name), count)
            usage = processes.oaihub(Path(f"{path}-home"), "import", path, "--source", "sheet")
            if f"{count:,} added" not in usage.output:
                sys.exit(f"{name} was not imported whole: {usage.output}")
            show(f"{name}, imported", usage)
            if path.suffix == ".xlsx":
                show(f"{name}, read by openpyxl", processes.run(sys.executable, "-c", _PEER, path))


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 100_000)
