"""The tables of standards/materials.md."""

from docs.tables import Rows
from metadata_formats.materials import CATEGORIES, code_lists, types
from metadata_formats.readers.materials import DCMI_ONLY, RULES
from metadata_formats.terms import TERMS
from metadata_formats.validation.materials import CONDITIONS

_NEEDS = {
    "M": "mandatory",
    "O": "optional",
    "expected": "mandatory, but only a warning",
    "either": "one of the choice",
} | {need: condition.en for need, condition in CONDITIONS.items()}


def elements() -> Rows:
    yield "Parent", "Element", "Label", "Obligation", "Most", "Type", "Clause", "Also read as"
    for parent, children in types().items():
        for number, each in enumerate(children.values()):
            yield (
                "" if number else f"**{parent}**",
                f"`{each.name}`",
                each.label,
                _NEEDS[each.need],
                "N" if each.repeatable else "1",
                each.type,
                each.clause,
                ", ".join(each.other_spellings),
            )


def codes() -> Rows:
    yield "List", "Clause", "Codes"
    for name, listed in code_lists().items():
        if name != CATEGORIES:
            every = list(listed.values())
            yield name, every[0].clause, "; ".join(f"`{each.code}` {each.name}" for each in every)


def categories() -> Rows:
    yield "Code", "Name", "English"
    yield from ((each.code, each.name, each.english) for each in code_lists()[CATEGORIES].values())


def _targets(term: str | None) -> tuple[str, str, str]:
    in_basic = DCMI_ONLY.get(term or "", term)
    return term or "none", in_basic or "none", TERMS[in_basic].simple_dc if in_basic else "none"


def crosswalk() -> Rows:
    yield "Path", "When", "qdc", "basic", "oai_dc", "Value"
    for rule in RULES:
        child, terms = rule.by or ("", {})
        for term in dict.fromkeys(terms.values()):
            when = ", ".join(code for code in terms if terms[code] == term)
            yield f"`{rule.path}`", f"{child} {when}", *_targets(term), rule.value.__doc__
        yield f"`{rule.path}`", child and f"any other {child}", *_targets(rule.term), rule.value.__doc__
