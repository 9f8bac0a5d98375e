"""Takes out of a person's name what is not the name: identifiers, affiliations and ranks. Also joins second names.

The source's text stays in the statement's `wording`.
"""

import re
from functools import lru_cache
from itertools import groupby

from msgspec.structs import replace

from metadata_formats import secrecy
from metadata_formats.disciplines import match_discipline
from metadata_formats.names import RANK, SUBJECT_WORD, SURNAMES, is_corporate_body
from metadata_formats.record import MISFIT, OTHER_NAME, Problem, Record, Statement
from metadata_formats.text import HAN

PERSON_TERMS = ("creator", "contributor", "advisor", "committeeMember")
# The basis of a name that `unpack_other_names` took out of the statement before it.
_UNPACKED = "other name of the person before"
_LONGEST_NAME = 300

_ORCID = r"\d{4}[- ]?\d{4}[- ]?\d{4}[- ]?\d{3}[\dX]"
# An ORCID, any other link, or a labelled number of an authority file, with its brackets.
_IDENTIFIER = re.compile(
    r"[(\[<（]? ?(?:"
    rf"(?:(?:id_)?orcid(?:[ _-]?id)?[:：= ]*)?(?:(?:https?://)?(?:www\.)?orcid\.org/|(?<![\d/-]))(?P<orcid>{_ORCID})/?"
    r"|(?:\b(?:orcid|gnd|viaf|isni|idref|lattes)(?:[ _-]?id)?[:：= ]*)?(?:https?://|\bd-nb\.info/)[^\s;；,|)\]>）]+"
    r"|(?:\b(?:gnd|viaf|isni|idref|lattes)(?:[ _-]?id)?[:：= ]+|\(DE-588\))\d[\d -]*[\dX]"
    r") ?[)\]>）]?",
    re.IGNORECASE,
)
_MAY_HAVE_IDENTIFIER = re.compile(r"\d{4}|://")
_SEPARATORS = " ;；,，|"

_TITLE = (
    r"(?:(?:Univ\.-|Priv\.-|Assoc\. |Asst\. |Associate |Assistant )?"
    r"(?:Prof(?:a|essora?)?|Doz|Dra?|Dipl)(?:\.-Ing)?\b\.?"
    r"|Doutora?\b|(?<=\.)(?:drs?|ir)\."
    r"|(?:(?:Ph|RN|JU|MU)Dr|Ing|Mgr|Mrs?|Ms|[Dd]oc|prof|rer|nat|pol|phil|med|habil|h\. ?c)\.|PD(?= Dr))"
)
# "Prof. Dr. Jane Doe", "Doe, Dr. Jane"
_TITLES_BEFORE_NAME = re.compile(
    rf"^(?:{_TITLE} ?)++(?=[^\W\da-z][^ ,]*,? .)"
    r"|(?<=, )(?:(?:Dr|Prof)\. )++(?=[A-Z][a-z]+(?: [A-Z]\.)?(?:$|[-,]| \())"
)
# "M.A." and "M.D." are left out, since they may be initials.
_DEGREE = r"(?:Ph\.? ?D|D\.?Phil|Ed\.?D|[BMD]\.?Sc|CSc|DrSc|MBA|MPH)\b\.?"
_ONLY_RANKS = re.compile(rf"(?:(?:{_TITLE}|{_DEGREE}|{RANK}|M(?:rs?|s|iss)\b)[ ,/]*)++")
# Words of a department's name that are nobody's given name: "Jane Doe, Rural Economy".
_FIELD_WORD = re.compile(
    r"\b(?:Economy|Agricultur(?:e|al)|Food|Resources?|Nursing|Psychiatry|Surgery|Dentistry|Pharmacy|Philosophy"
    r"|Humanities|Business|Health|Pa?ediatrics|Nutrition(?:al)?|Therapy|Marketing|Accounting|Finance|Computing"
    r"|(?:Chem|Mechan|Electr|Biolog|Med|Phys)ical|Civil|Environmental|Forestry)\b"
)
_POSITION = re.compile(
    r"\b(?:professor|lecturer|emerit(?:us|a)|external|examiner|chair|director|member)\b", re.IGNORECASE
)
_RANK_AFTER_NAME = re.compile(rf"([\u3400-\u9fff]{{2,4}}?)(?:[ ,，、(（]*(?:{RANK})[)）]?)+")  # 张三教授
# Most names have one of these forms, and skip the other patterns: "Doe, Jane B.", "Jane B. Doe", 张三.
_PLAIN_NAME = re.compile(r"\w+, \w+(?: [A-Z]\.)*|(?!Dr|Pro|M[rs])\w+ (?:[A-Z]\. )+\w+|\w{1,3}")
_BREAK = re.compile(r" ?[,;，；(（] ?| [-–/] |(?<=[\u3400-\u9fff]) | (?=Ph\.? ?D\b)")
_NOT_A_PERSON = re.compile(
    r"\b(?:of|for|committee|council|foundation|funda[çc]\w+|laboratoire)\b|(?:\S+ ){7}", re.IGNORECASE
)
# Where another person may follow: after a bracket or a rank, or in Chinese at a short word that begins with a surname.
_NEXT_PERSON = re.compile(
    rf"(?:\)|{_DEGREE})[ ,/]+(?:and |& )?(?=[A-Z])"
    rf"|[ ,，)）](?=[{SURNAMES}][\u3400-\u9fff]{{1,2}}(?:$|[ ,，(（]|{RANK}))"
)
_DEGREE_BEFORE_INSTITUTION = re.compile(r"^(?:[A-Z][a-z]{0,3}\. ?){2,}")  # S.M.Example Institute
_ACRONYM = re.compile(r"(?![IVX]+$)[A-Z]{3,6}")
# Bodies that employ people, but are neither a university nor a part of one.
_EMPLOYER = re.compile(
    r"\b(?:institut[eo]?|istituto|[ée]cole|escuela|scuola|centro|foundation|funda[cç]\w+|hospital|museum|ministry)\b(?!,)"
    r"|\buniv\.? |(?:公司|[医醫]院)$",
    re.IGNORECASE,
)
_WITH_ROMANISATION = re.compile(r"([\u3400-\u9fff]{2,4}) ?[(（]([A-Z][A-Za-z-]+(?:,? [A-Z][A-Za-z-]+){1,2})[)）]")
# The full stop that ends a catalogue's field, and marks that point to a footnote.
_CLOSING_MARK = re.compile(
    r"(?:(?<=[a-zà-ž]{3})|(?<= [A-Z][a-z]{2})(?<!Jnr|Snr|Chr|Geo|Esq))\.$|(?<=\w)(?:\[[\d,]+\]|\*+)$"
)


def split_at_identifiers(text: str) -> list[tuple[str, str | None]] | None:
    """Return the pieces of a text between its identifiers, each with the ORCID after it. None if there are none."""
    if not _MAY_HAVE_IDENTIFIER.search(text) or len(text) > 10 * _LONGEST_NAME:
        return None
    pieces: list[tuple[str, str | None]] = []
    start = 0
    for identifier in _IDENTIFIER.finditer(text):
        if name := text[start : identifier.start()].strip(_SEPARATORS):
            pieces.append((name, identifier["orcid"]))
        elif pieces and not pieces[-1][1]:
            pieces[-1] = (pieces[-1][0], identifier["orcid"])
        start = identifier.end()
    if not start:
        return None
    rest = text[start:].strip(_SEPARATORS + ".")
    if rest and pieces and (_is_addition(rest) or is_affiliation(rest)):
        pieces[-1] = (f"{pieces[-1][0]}; {rest}", pieces[-1][1])
    elif rest:
        pieces.append((rest, None))
    return pieces


def _valid_orcid(text: str) -> str | None:
    from stdnum.iso7064 import mod_11_2

    number = re.search(_ORCID, text.upper())
    digits = re.sub(r"[^0-9X]", "", number[0]) if number else ""
    return "-".join(re.findall("....", digits)) if len(digits) == 16 and mod_11_2.is_valid(digits) else None


def _strip_list_marks(name: str) -> str:
    """Remove the bracket and quotes that stay on a name when a list such as ['Li', 'Wu'] is split."""
    if name.startswith("[") and "]" not in name[:-1]:
        name = name[1:]
    if name.endswith("]") and "[" not in name:
        name = name[:-1]
    return name[1:-1] if len(name) > 2 and name[0] == name[-1] and name[0] in "'\"" else name


def is_affiliation(part: str) -> bool:
    """True if a part of a list of names is a corporate body or an acronym."""
    return is_corporate_body(part) or bool(_ACRONYM.fullmatch(part) or _EMPLOYER.search(_BREAK.split(part)[0]))


def _is_addition(part: str) -> bool:
    """True if a part after a name is a rank or an affiliation."""
    return bool(_ONLY_RANKS.fullmatch(part)) or any(p.search(part) for p in (_POSITION, SUBJECT_WORD, _FIELD_WORD))


@lru_cache(maxsize=4096)
def _ends_name(separator: str, part: str, after_whole_name: bool) -> bool:
    if _is_addition(part) or is_corporate_body(part) or _EMPLOYER.search(part):
        return True
    # "Music" and "MIT" are affiliations only where a given name cannot stand.
    may_be_given_name = separator in ",，" and not after_whole_name
    is_subject = len(part) > 4 and part.isascii() and part[0].isalpha() and bool(match_discipline(part))
    return not may_be_given_name and (is_subject or (separator != "," and bool(_ACRONYM.fullmatch(part))))


def _is_foreign_to_name(bracketed: str, name: str) -> bool:
    """True if several words in brackets are no fuller form of the name, as "Ben Ze" is of "Yuan, Ben Z."."""
    words, name_words = re.findall(r"[^\W\d]+", bracketed), re.findall(r"\w+", name)
    if len(words) < 2 or HAN.search(name + bracketed) or re.search(r"\d", bracketed):
        return False
    return words[0][0] not in name_words and set(words).isdisjoint(name_words)


def _cut_additions(text: str) -> tuple[str, str]:
    """Return the name, and the ranks and affiliations after it. "Doe, J. (Jane)" and "Doe, Jane, 1950-" are names."""
    breaks = list(_BREAK.finditer(text))
    for number, separator in enumerate(breaks):
        name = text[: separator.start()].rstrip(_SEPARATORS)
        is_whole = " " in name or "," in name or (len(name) > 1 and HAN.match(name))
        if not is_whole or name.count("(") > name.count(")"):
            continue
        end = breaks[number + 1].start() if number + 1 < len(breaks) else len(text)
        part, mark = text[separator.end() : end].strip(" )）"), separator[0].strip() or " "
        bracketed = text[separator.end() :].partition(")")[0] if mark == "(" else ""
        if _is_foreign_to_name(bracketed, name) or _ends_name(mark, part, "," in name):
            is_person = not (is_corporate_body(text[: breaks[0].start()]) or _NOT_A_PERSON.search(name))
            return (name, text[separator.start() :]) if is_person else (text, "")
    return text, ""


def _next_person(additions: str) -> str | None:
    """Return the rest of "(Physics), Ann Roe (Music)" from the point where a second person begins."""
    for gap in _NEXT_PERSON.finditer(additions):
        before, rest = additions[: gap.end()], additions[gap.end() :]
        first = _BREAK.split(rest)[0]
        if (
            len(re.findall("[(（]", before)) > len(re.findall("[)）]", before))
            or _is_addition(first)
            or is_affiliation(first)
        ):
            continue
        if HAN.match(rest) or " " in first or _cut_additions(rest)[1]:
            return rest
    return None


def _author_organization(additions: str) -> list[Statement]:
    """Return an author's affiliation as the organisation where the work was written."""
    parts = re.split(r" ?[;；(（)）] ?|(?<=[\u3400-\u9fff])[ ,，]", additions)
    names = (_DEGREE_BEFORE_INSTITUTION.sub("", part.strip(_SEPARATORS + "-–/")) for part in parts)
    return [Statement("organization", name, basis="creator") for name in names if is_corporate_body(name)][:1]


def normalise_person(statement: Statement, record: Record) -> list[Statement]:
    """Reduce a value to the name, so that 张三教授 and 张三 are the same advisor. Also check the ORCID."""
    if statement.orcid:
        if not (orcid := _valid_orcid(statement.orcid)):
            record.problems.append(Problem(MISFIT, statement.term, statement.orcid))
        statement = replace(statement, orcid=None if is_corporate_body(_BREAK.split(statement.value)[0]) else orcid)
    text = statement.value
    if len(text) > _LONGEST_NAME or _PLAIN_NAME.fullmatch(text):
        return [statement]
    name, additions = _cut_additions(_TITLES_BEFORE_NAME.sub("", _strip_list_marks(text)))
    if ranked := _RANK_AFTER_NAME.fullmatch(name):
        name = ranked[1]
    elif both := _WITH_ROMANISATION.fullmatch(name):
        name, statement = both[1], replace(statement, other_names=(both[2],))
    if _CLOSING_MARK.search(name) and not is_corporate_body(name):
        name = _CLOSING_MARK.sub("", name)
    # The text that is cut off is no longer searched, so a value with a secrecy mark stays whole.
    if not name or name == text or secrecy.find_marks(statement.term, text):
        return [statement]
    results = [replace(statement, value=name, wording=statement.wording or text)]
    if following := _next_person(additions):
        additions = additions.removesuffix(following)
        results = [
            replace(results[0], orcid=None),
            *normalise_person(replace(statement, value=following, orcid=None), record),
        ]
    return results + _author_organization(additions) if statement.term == "creator" else results


def _is_only_identifier(statement: Statement) -> bool:
    return statement.term in PERSON_TERMS and split_at_identifiers(statement.value) == []


def attach_identifiers(record: Record) -> Record:
    """Return the record with each identifier that was sent as a person joined to the name before it.

    A table's cell is split at its semicolons before it is normalised. Several ORCIDs in a row have no sure owner.
    """
    if not any(map(_is_only_identifier, record.statements)):
        return record
    statements: list[Statement] = []
    for are_identifiers, group in groupby(record.statements, _is_only_identifier):
        run = list(group)
        text = "; ".join(statement.value for statement in run) if are_identifiers else ""
        if text and statements and statements[-1].term == run[0].term and len(re.findall(_ORCID, text)) < 2:
            statements[-1] = replace(statements[-1], value=f"{statements[-1].value}; {text}")
        else:
            statements += run
    return replace(record, statements=statements)


def unpack_other_names(record: Record) -> Record:
    """Return the record with each other name as a statement, so that it is cleaned and searched like any value."""
    if not any(statement.other_names for statement in record.statements):
        return record
    statements = []
    for statement in record.statements:
        statements.append(replace(statement, other_names=()))
        statements += (Statement(statement.term, name, basis=_UNPACKED) for name in statement.other_names)
    return replace(record, statements=statements)


def _pair_names(statements: list[Statement], positions: list[int]) -> dict[int, int]:
    """Return the position of the person for that of each other name. `positions` are those of one term."""
    owners = {}
    listed = []
    for position in positions:
        if statements[position].basis != _UNPACKED:
            listed.append(position)
        elif listed:
            owners[position] = listed[-1]
    runs = [list(run) for _, run in groupby(listed, lambda position: statements[position].basis == OTHER_NAME)]
    for first, second in zip(runs[::2], runs[1::2], strict=False):
        people, names = (second, first) if statements[first[0]].basis == OTHER_NAME else (first, second)
        if len(people) in (1, len(names)):
            owners |= {name: people[number % len(people)] for number, name in enumerate(names)}
    return {name: person for name, person in owners.items() if person not in owners}


def join_other_names(record: Record) -> None:
    """Move each second name into its person's statement. Two lists of names are paired by position.

    A name stays a statement of its own if it has no sure partner, names a corporate body, or has a secrecy mark.
    """
    statements = record.statements
    joined = set()
    for term in {s.term for s in statements if s.basis in (OTHER_NAME, _UNPACKED)}.intersection(PERSON_TERMS):
        positions = [position for position, statement in enumerate(statements) if statement.term == term]
        for position, owner in _pair_names(statements, positions).items():
            other, person = statements[position], statements[owner]
            if not (secrecy.find_marks(term, other.value) or is_corporate_body(person.value)):
                names = dict.fromkeys(name for name in (*person.other_names, other.value) if name != person.value)
                statements[owner] = replace(person, other_names=tuple(names), orcid=person.orcid or other.orcid)
                joined.add(position)
    if joined:
        record.statements = [statement for position, statement in enumerate(statements) if position not in joined]
