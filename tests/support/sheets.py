"""Tables for tests, and what `convert` and `export` make of them."""

import csv
import io
import json

import openpyxl

HEADINGS = ["题名", "作者", "导师", "学位授予单位", "专业代码", "学位", "答辩日期", "密级"]
TABLE = [
    HEADINGS,
    ["黎曼流形上的热核估计", "张三", "李四;王五", "清华大学", "070101", "博士", "2019-05-24", "公开"],
    ['高温合金, 及其"蠕变"', "赵六", "孙七", "北京科技大学", "0805", "硕士", "2020-06-03", "公开"],
]


def as_text(rows, **dialect):
    text = io.StringIO()
    csv.writer(text, **dialect).writerows(rows)
    return text.getvalue()


def xlsx(rows, change=lambda book: None):
    book, data = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    change(book)
    book.save(data)
    return data.getvalue()


def html(rows):
    lines = "".join("<tr>" + "".join(f"<td>{cell}</td>" for cell in row) + "</tr>" for row in rows)
    return f"<html><body><table>{lines}</table></body></html>"


def save(path, content):
    """Rows as CSV, or text, or bytes."""
    content = as_text(content) if isinstance(content, list) else content
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def lines_of(result):
    return [json.loads(line) for line in result.stdout.splitlines()]


def values(line, *terms):
    return [each["value"] for each in line["statements"] if each["term"] in terms]


def counts(result):
    """Of a run printed with --json, the counts that are not zero."""
    [run] = json.loads(result.stdout)
    return {name: run[name] for name in ("added", "updated", "unchanged", "deleted", "rejected") if run[name]}
