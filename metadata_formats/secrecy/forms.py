"""Tick boxes. A form prints every option, and only the ticked one is a statement."""

import re

from metadata_formats.secrecy.words import any_of, pattern

TICKED, EMPTY = "☑", "□"
NOTHING_TICKED = "未勾选"

_TICKS = "☑☒✓✔√■▣●⊠🗹"
_ANY_BOX = pattern(rf"[{_TICKS}□☐○◻]|[(\[](?: ?x)? ?[)\]]")
_TICKED_BOX = pattern(rf"[(\[] ?[{_TICKS}x] ?[)\]]|[{_TICKS}]")  # √, (√), [x]
_EMPTY_BOX = pattern(r"[(\[] ?[□☐]? ?[)\]]|[☐○◻]")  # ☐, (), [ ]
# The text beside a box: 不保密, 机密(10年), 是.
_OPTION = (
    rf"(?:(?:不|非|not |non-?)?{any_of('level')}(?:级|论文)?|{any_of('closed', 'public', 'restriction', 'no')}|是|yes)"
    r"(?: ?\([^()]{1,12}\))?"
)
_BOX = f"[{TICKED}{EMPTY}]"
_BOX_OR_OPTION = pattern(f"{_BOX}|{_OPTION}")
# □公开 ☑内部. A label is matched first, so that the 保密 of 是否保密 is not read as an option.
_ROW_OF_BOXES = pattern(rf"(?P<label>{any_of('label')}|是否\w{{0,3}}公开)|(?:(?:{_BOX}|{_OPTION})[ /、]?)++")


def _ticked_options(parts: list[str]) -> list[str]:
    """Return the options that are ticked, given the boxes and options of a row in order."""
    boxes = (TICKED, EMPTY)
    if parts[0] in boxes:
        offsets = [1]  # Each box stands before its option.
    elif parts[-1] in boxes:
        offsets = [-1]
    else:
        offsets = [-1, 1]  # The layout is unclear, so both neighbours count.
    neighbours = [index + offset for index, part in enumerate(parts) if part == TICKED for offset in offsets]
    ticked = [parts[index] for index in neighbours if 0 <= index < len(parts) and parts[index] not in boxes]
    if ticked or TICKED not in parts:
        return ticked
    # The tick was typed beside a printed box, and has no option next to it. It counts for the last option.
    return [part for part in parts if part not in boxes][-1:]


def _resolve_row(row: re.Match[str]) -> str:
    if row["label"] or not (TICKED in row[0] or EMPTY in row[0]):
        return row[0]
    parts = _BOX_OR_OPTION.findall(row[0])
    options = [part for part in parts if part not in (TICKED, EMPTY)]
    if not options:
        return row[0]
    if ticked := _ticked_options(parts):
        return f" {' '.join(ticked)}{TICKED} "
    return f" {NOTHING_TICKED} " if len(options) > 1 else " "


def resolve_boxes(text: str) -> str:
    """Remove from folded text the options that are not ticked: 密级:□公开 ☑内部 becomes 密级: 内部☑."""
    if not _ANY_BOX.search(text):
        return text
    text = _EMPTY_BOX.sub(EMPTY, _TICKED_BOX.sub(TICKED, text))
    # A tick that is typed after an empty box fills it, unless each stands beside an option of its own.
    if text.count(EMPTY + TICKED) == text.count(TICKED) == 1 and text.count(EMPTY) > 1:
        text = text.replace(EMPTY + TICKED, TICKED)
    return re.sub(" {2,}", " ", _ROW_OF_BOXES.sub(_resolve_row, text)).strip()
