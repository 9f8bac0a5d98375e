import pytest

from metadata_formats.extensions import Extensions
from metadata_formats.rules import BadRules, parse_rules
from metadata_formats.terms import TERMS

GOOD = '[[rule]]\nto = "grantor"\ndefault = "清华大学"\n'


@pytest.mark.parametrize(
    ("rule", "complaint"),
    [
        ('form = "title"\nto = "subject"', "no key 'form'. Did you mean 'from'"),
        ('from = "descripton"\nto = "subject"', "no term 'descripton'. Did you mean 'description'"),
        ('from = "title"\nto = "zzz"', "`oaihub rules terms` lists them"),
        ('from = "title"\nto = ""', "to is empty"),
        ('from = "title"\nto = ["subject"]', "to must be text in quotes"),
        ('to = "discipline"\nvalue = 701', "value must be text in quotes"),
        ('from = "title"\ndrop = "yes"', "drop must be true or false"),
        ('from = "title"\ncolumn = "A"\nto = "subject"', "two places"),
        ('from = "title"\nto = "subject"\ndefault = "x"', "default only fills a gap"),
        ('from = "title"\nto = "subject"\ndrop = true', "drop removes a value"),
        ('match = "x"\nto = "subject"\nvalue = "y"', "nothing to read"),
        ('set = "a"\nto = "subject"', "no value"),
        ('column = "A"', "where the value goes"),
        ('column = "是否公開"\nto = "securityClassification"', "否 would count as public"),
        ('from = "title"', "changes nothing"),
        ('from = "title"\nmatch = "(a"', "missing \\)"),
        ("from = 'title'\nmatch = '(a)'\nvalue = '\\2'", "invalid group reference 2"),
        ('xpath = "dc:title["\nto = "title"', "not XPath 1.0"),
        ('xpath = "dc:title[local:a]"\nto = "title"', "prefix 'local'. Declare it"),
        ('xpath = "lower-case(.)"\nto = "title"', "not XPath 1.0"),
        ('xpath = "string(dc:title)"\ndrop = true', "a computed value cannot be dropped"),
        ('to = "discipline"\nvalue = "9999"', "'9999' is not the code of a discipline"),
        ('to = "discipline"\ndefault = "discipline:99"', "not the code of a discipline"),
        ('from = "type"\nmatch = "D"\nto = "discipline"\nvalue = "0701；９９"', "'99' is not the code"),
        ('to = "discipline"\nvalue = "0701/9999"\nsplit = "/"', "'9999' is not the code"),
        ('to = "discipline"\nvalue = "unclassified"', "would be served as a name"),
        ('to = "date"\ndefault = "last year"', "'last year' is not a date"),
        ('to = "language"\nvalue = "xx yy"', "not a language"),
        ('to = "degreeLevel"\nvalue = "甲等"', "not a degree level"),
        ('to = "grantor"\ndefault = "不详"', "is a placeholder"),
        ('to = "identifier"\nvalue = "12"\nscheme = "ISBN"', "does not fit its scheme"),
        ('from = "subject"\nlang = "English language"', "not a language tag"),
        ('from = "subject"\nscheme = "ISBN"', "subject has no scheme 'ISBN'. Use one of: CCT, CLC"),
        ('to = "type"\nvalue = "x"\ntheses_only = true', "Move it above the first"),
    ],
)
def test_a_wrong_rule_is_named_with_its_remedy(rule, complaint):
    with pytest.raises(BadRules, match=f"^rule 2: .*{complaint}"):
        parse_rules(f"{GOOD}[[rule]]\n{rule}")


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("thesis_only = true", "Did you mean 'theses_only'"),
        ('[rule]\nto = "title"', r"rule must be \[\[rule\]\] tables"),
        ("[[rules]]", "Did you mean 'rule'"),
        ('rule = ["x"]', "rule 1: it is not a table"),
        ('[[rule]]\nmatch = "\\d"', "not valid TOML.*line 2.*single quotes"),
        ('[disciplines]\n"甲" = 1201', "甲: a code must be in quotes"),
        ('[disciplines]\n"甲" = "9999"', "甲: '9999' is not the code of a discipline"),
        ('[disciplines]\n"甲" = "数学"', "Did you mean 0701"),
        ("[namespaces]\na = 1", "namespaces must be"),
    ],
)
def test_a_wrong_file_says_what_to_write(text, complaint):
    with pytest.raises(BadRules, match=complaint):
        parse_rules(text)


@pytest.mark.parametrize(
    "rest",
    [
        'value = "807"',
        'value = "0807Z9"',
        'value = "某某特色学"',
        'value = "3D printing"',
        "from = 'subject'\nmatch = '(..)'\nvalue = '07\\1'",
        'value = "9999"\n[disciplines]\n"9999" = "0807"',
    ],
)
def test_a_discipline_may_be_any_name_or_a_code_that_can_be_placed(rest):
    assert parse_rules(f'[[rule]]\nto = "discipline"\n{rest}').rules[0].to == "discipline"


def test_terms_may_be_named_in_chinese_and_codes_as_sets():
    rules = parse_rules('[[rule]]\nfrom = "描述"\nto = "学科专业"\n[disciplines]\nA = "discipline:07:0701"\nB = "807"')
    assert (rules.rules[0].term, rules.rules[0].to) == ("description", "discipline")
    assert rules.disciplines == {"A": "0701", "B": "0807"}


def test_every_term_has_a_chinese_label_that_names_it():
    text = "".join(f'[[rule]]\ncolumn = "A"\nto = "{term.chinese_label}"\n' for term in TERMS.values())
    assert [rule.to for rule in parse_rules(text).rules] == list(TERMS)
    assert (TERMS["advisor"].chinese_label, TERMS["committeeMember"].chinese_label) == ("导师", "答辩委员")


def test_a_local_term_can_be_named_once_it_is_declared():
    text = '[[rule]]\ncolumn = "Prize"\nto = "获奖"'
    assert parse_rules(text, Extensions({"award": {"label": "获奖", "definition": "A prize."}})).rules[0].to == "award"
    with pytest.raises(BadRules, match="no term '获奖'"):
        parse_rules(text)


def test_the_key_and_the_mapped_columns_are_kept_as_written():
    rules = parse_rules('key = "学号"\n[[rule]]\ncolumn = "评阅人 A"\nto = "committeeMember"')
    assert (rules.key, rules.columns) == ("学号", ["评阅人 A"])
