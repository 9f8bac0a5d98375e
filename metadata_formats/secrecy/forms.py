"""Tick boxes. A form prints every option, and only the ticked one is a statement."""

import re

from metadata_formats.secrecy.words import any_of, pattern

TICKED, EMPTY = "☑", "□"
NOTHING_TICKED = "未勾选"

_TICKS = "☑☒✓✔√■▣●⊠🗹"
_ANY_BOX = pattern(rf"[{_TICKS}□☐○◻]|[(\[](?: ?x)? ?[)\]]")
_TICKED = pattern(rf"[(\[] ?[{_TICKS}x] ?[)\]]|[{_TICKS}]")
_EMPTY = pattern(r"[(\[] ?[□☐]? ?[)\]]|[☐○◻]")
_OPTION = (
    rf"(?:(?:不|非|not |non-?)?{any_of('level')}(?:级|论文)?|{any_of('closed', 'public', 'restriction', 'no')}|是|yes)"
    r"(?: ?\([^()]{1,12}\))?"
)
_BOX = f"[{TICKED}{EMPTY}]"
_PART = pattern(f"{_BOX}|{_OPTION}")
# A label is matched first, so that the 保密 of 是否保密 is not taken for an option.
_RUN = pattern(rf"(?P<label>{any_of('label')}|是否\w{{0,3}}公开)|(?:(?:{_BOX}|{_OPTION})[ /、]?)++")


def _chosen(parts: list[str]) -> list[str]:
    """The boxes of a form stand all before their options, or all after. If that is unclear, both neighbours count."""
    boxes = (TICKED, EMPTY)
    steps = (1,) if parts[0] in boxes else (-1,) if parts[-1] in boxes else (-1, 1)
    beside = [at + step for at, part in enumerate(parts) if part == TICKED for step in steps]
    chosen = [parts[at] for at in beside if 0 <= at < len(parts) and parts[at] not in boxes]
    # Where a tick is typed into or beside a printed box, it belongs to the option on its other side.
    return chosen or ([part for part in parts if part not in boxes][-1:] if TICKED in parts else [])


def _resolved(run: re.Match[str]) -> str:
    if run["label"] or not (TICKED in run[0] or EMPTY in run[0]):
        return run[0]
    parts = _PART.findall(run[0])
    options = [part for part in parts if part not in (TICKED, EMPTY)]
    if not options:
        return run[0]
    if chosen := _chosen(parts):
        return f" {' '.join(chosen)}{TICKED} "
    return f" {NOTHING_TICKED} " if len(options) > 1 else " "


def resolve_boxes(text: str) -> str:
    """Folded text without the options that are not ticked: 密级:□公开 ☑内部 becomes 密级: 内部☑."""
    if not _ANY_BOX.search(text):
        return text
    text = _EMPTY.sub(EMPTY, _TICKED.sub(TICKED, text))
    # A tick that is typed after an empty box fills it, unless each stands beside an option of its own.
    if text.count(EMPTY + TICKED) == text.count(TICKED) == 1 and text.count(EMPTY) > 1:
        text = text.replace(EMPTY + TICKED, TICKED)
    return re.sub(" {2,}", " ", _RUN.sub(_resolved, text)).strip()
