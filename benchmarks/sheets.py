"""Time and memory of importing a large sheet: `python -m benchmarks.sheets [ROWS]`."""

import csv
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from datetime import date
from pathlib import Path

import openpyxl

_DISCIPLINES = (("基础数学", 70101), ("材料学", 80502), ("金融学", 20204))
_ABSTRACT = "本文研究了一类问题的结构，给出新的估计，并以实验验证了方法的有效性。" * 10


def rows(count: int) -> Iterator[list[object]]:
    yield ["题名", "作者", "导师", "学位授予单位", "专业", "专业代码", "学位", "答辩日期", "关键词", "摘要", "密级"]
    for n in range(count):
        people = (f"作者{n}", f"导师{n % 900}")
        degree = ("示例大学", *_DISCIPLINES[n % 3], "硕士" if n % 5 else "博士")
        day = date(2000 + n % 25, 1 + n % 12, 1 + n % 28)
        yield [f"第{n}类问题的研究", *people, *degree, day, f"结构;估计;问题{n}", f"{n}：{_ABSTRACT}", "公开"]


def measure(path: Path) -> None:
    start = time.monotonic()
    command = [sys.executable, "-m", "oaipmh", "--home", f"{path}-home", "import", str(path), "--source", "sheet"]
    _, status, usage = os.wait4(subprocess.Popen(command, stderr=subprocess.DEVNULL).pid, 0)
    if status:
        sys.exit(f"the import of {path.name} failed")
    cpu, peak = usage.ru_utime + usage.ru_stime, usage.ru_maxrss // 1024
    print(
        f"{path.suffix}: {time.monotonic() - start:.0f} s; {cpu:.0f} s of CPU in all; {peak} MB in the larger process"
    )


def main(count: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        with (path := Path(folder, "theses.csv")).open("w", encoding="gb18030", newline="") as file:
            csv.writer(file).writerows(rows(count))
        measure(path)
        workbook = openpyxl.Workbook(write_only=True)
        sheet = workbook.create_sheet()
        for row in rows(count):
            sheet.append(row)
        workbook.save(path := path.with_suffix(".xlsx"))
        measure(path)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 100_000)
