"""Our own profile: what a thesis needs to be found and cited. It judges the record as oaihub would serve it."""

from collections.abc import Iterator

from metadata_formats.record import ESTIMATED_DATE, is_thesis, main_date
from metadata_formats.terms import TERMS
from metadata_formats.validation.findings import Candidate, Check, Finding, Text

CLAUSE = "thesis-minimal"
REQUIRED = ("title", "creator", "date", "grantor", "degreeLevel", "discipline")

MISSING = Check(
    "missing",
    "error",
    Text("缺少可用的{label}", "There is no usable {term}"),
    Text("请著录 {term}，或用来源规则补全", "Add {term}, or supply it by a source rule"),
)
NOT_A_THESIS = Check(
    "not-a-thesis",
    "warning",
    Text("该记录不会被识别为学位论文", "The record would not be taken for a thesis"),
    Text(
        "请著录类型“学位论文”，或在来源规则中设 theses_only", "Add the type 学位论文, or set theses_only in the rules"
    ),
)
ESTIMATED = Check(
    "estimated-date",
    "warning",
    Text("日期是根据时间戳推测的", "The date is only estimated, from a timestamp"),
    Text("请著录学位授予日期或答辩日期", "Add the date of the award or of the defence"),
)
UNPLACED = Check(
    "unplaced-discipline",
    "warning",
    Text("学科专业不在学科目录中，将归入“未分类”", "The discipline is not in the catalogue, so it goes unclassified"),
    Text(
        "请使用目录中的名称或代码，或在来源规则的 [disciplines] 中映射",
        "Use a catalogue name or code, or map it in the rules",
    ),
)


def check(candidate: Candidate) -> Iterator[Finding]:
    record = candidate.normalised
    date, disciplines = main_date(record), record.all("discipline")
    for term in REQUIRED:
        if not (date if term == "date" else record.all(term)):
            unusable = "; ".join(problem.value for problem in record.problems if problem.term == term)
            yield MISSING.at(term, unusable, CLAUSE, term=term, label=TERMS[term].thesis_label)
    if not is_thesis(record):
        yield NOT_A_THESIS.at("type", "; ".join(record.values("type")), CLAUSE)
    elif disciplines and not any(each.code for each in disciplines):
        yield UNPLACED.at("discipline", disciplines[0].value, CLAUSE)
    if date and date.code == ESTIMATED_DATE:
        yield ESTIMATED.at("date", date.value, CLAUSE)
