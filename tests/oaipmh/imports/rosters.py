"""Made-up theses, as the rows of a graduate school's sheet."""

import json

HEAT, CREEP, BRIDGES = "黎曼流形上的热核估计", "高温合金的蠕变行为", "江南古桥的测绘与保护"
THESES = [
    {
        "学号": "2016310101",
        "论文编号": "T7001",
        "题名": HEAT,
        "作者": "张明远",
        "导师": "李四",
        "答辩日期": "2019-05-24",
    },
    {
        "学号": "2016310102",
        "论文编号": "T7002",
        "题名": CREEP,
        "作者": "赵六",
        "导师": "孙七",
        "答辩日期": "2019-06-03",
    },
    {
        "学号": "2016310103",
        "论文编号": "T7003",
        "题名": BRIDGES,
        "作者": "简宁",
        "导师": "周八",
        "答辩日期": "2019-06-05",
    },
]
BARE = "题名 作者"
PLAIN = "题名 作者 导师 学位 答辩日期"
NUMBERED = f"学号 {PLAIN}"


def sheet(columns, *theses):
    """`columns` are parted by spaces. With no theses, it has all of `THESES`."""
    rows = [{"学位": "硕士", "学位授予单位": "示例大学"} | thesis for thesis in theses or THESES]
    return [columns.split(), *([row.get(column, "") for column in columns.split()] for row in rows)]


def first_with(**changes):
    """All the theses, with changes to the first."""
    return THESES[0] | changes, *THESES[1:]


def notices(result, kind):
    return [problem["message"] for problem in json.loads(result.stdout)[0]["problems"] if problem["kind"] == kind]
