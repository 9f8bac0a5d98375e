import re
import subprocess
import sys

import pytest

from metadata_formats.disciplines import tree
from metadata_formats.disciplines.inference import Basis, Inference, Thesis
from metadata_formats.disciplines.inference.accuracy import cross_validate
from metadata_formats.disciplines.inference.model import Model
from metadata_formats.vocabularies import table

CHEMISTRY = "Enantioselective palladium-catalyzed arylation of ketones with chiral phosphine ligands"
MUSIC = "Counterpoint and melody in the piano sonatas and string quartets of Haydn"
VAGUE = "Some further results"


def trained(theses):
    model = Model()
    model.train(theses)
    return model, dict(model.infer(theses))


def alone(**fields):
    return trained([Thesis("x", **fields)])[1].get("x")


def group(name, count, **fields):
    return [Thesis(f"{name}{number}", **fields) for number in range(count)]


def kinds(inference):
    return [basis.kind for basis in inference.basis]


@pytest.mark.parametrize("language", ["en", "zh", "de", "fr", "es", "pt"])
def test_the_term_tables_name_only_academic_first_levels(language):
    codes = {row["code"] for row in table(f"discipline-terms-{language}")} - {"-"}
    academic = {row["code"] for row in table("disciplines") if row["kind"] == "academic" and row["edition"] == "2011"}
    first_levels = {code for code in academic if len(code) == 4}
    assert codes == first_levels if language in ("en", "zh") else codes < first_levels


def test_related_disciplines_are_in_the_tree():
    for row in table("discipline-relations"):
        codes = ";".join(row[column] for column in ("code", "counterparts", "draws_on", "draws_on_in_chinese"))
        assert set(codes.split(";")) - {""} <= set(tree())


@pytest.mark.parametrize(
    ("title", "code"),
    [
        (CHEMISTRY, "0703"),
        (MUSIC.upper(), "1302"),
        ("Laparoscopic cholecystectomy and appendectomy: postoperative complications in patients with sepsis", "1002"),
        ("民法典中物权与债权的侵权责任及司法救济", "0301"),
        ("民法典中物權與債權的侵權責任及司法救濟", "0301"),
        ("Zur Strafbarkeit und Geschäftsführerhaftung in der Insolvenz: Rechtsprechung zum Gesellschaftsrecht", "0301"),
        ("Le juge et la responsabilité civile : jurisprudence et contentieux en droit pénal", "0301"),
        ("La enseñanza en el aula: una estrategia didáctica para docentes y alumnos de bachillerato", "0401"),
        ("O jornalismo e os jornalistas: as notícias na imprensa e nos telejornais e a mídia", "0503"),
    ],
)
def test_a_new_store_places_a_thesis_by_the_words_of_its_title(title, code):
    inference = alone(title=title)
    assert inference.code == inference.suggestions[0].code == code
    assert kinds(inference) == ["words"]


def test_english_terms_are_found_as_cognates():
    inference = alone(title="Paleontología y geocronología de los foraminíferos del Mioceno y del Oligoceno")
    assert inference.code == "0709"
    assert "paleontology" in inference.basis[0].values


def test_the_longest_term_wins():
    assert alone(title="A convolutional neural network").suggestions[0].code == "0812"
    assert alone(title="A literature review").suggestions == ()


def test_an_applied_discipline_beats_the_one_whose_terms_it_uses():
    clinical = "观察患者术后的临床疗效与并发症"
    assert alone(title=clinical).suggestions[0].code == "1002"
    assert alone(title=f"针刺配合艾灸：{clinical}").suggestions[0].code == "1005"


@pytest.mark.parametrize("title", ["", VAGUE, "\0\ud800 ;;", "Türkiye'de bir inceleme", "1" * 100_000])
def test_a_text_that_tells_nothing_gets_nothing(title):
    assert alone(title=title, abstract=title, advisors=(title,), collections=(title,)) == Inference(None, (), ())


def test_a_thesis_between_two_first_levels_gets_their_category_and_both_as_suggestions():
    inference = alone(title="Quarks, gluons, hadrons and bosons; galaxies, quasars, pulsars and supernovae")
    assert inference.code == "07"
    assert {suggestion.code for suggestion in inference.suggestions} == {"0702", "0704"}


def test_a_title_in_engineering_needs_more_than_another_and_else_gives_the_category():
    inference = alone(title="含分布式电源的配电网无功补偿与继电保护")
    assert (inference.code, inference.suggestions[0].code) == ("08", "0808")
    assert inference.suggestions[0].probability > 0.9


def test_votes_count_and_are_named():
    inference = alone(title="Sonatas for piano", votes={"1352": (1.2, "DDC “780”")})
    assert alone(title="Sonatas for piano").code is None
    assert (inference.code, inference.basis[0]) == ("1302", Basis("vote", ("DDC “780”",)))


@pytest.mark.parametrize("stated", ["0702", "085204", "0852", "14", "unclassified"])
def test_a_stated_discipline_gets_no_answer(stated):
    assert alone(title=CHEMISTRY, stated=(stated,)) is None


def test_a_stated_category_keeps_the_answer_within_it():
    assert alone(title=CHEMISTRY, stated=("07",)).code == "0703"
    inference = alone(title=CHEMISTRY, stated=("08",))
    assert inference.code is None
    assert all(suggestion.code.startswith("08") for suggestion in inference.suggestions)


@pytest.mark.parametrize(("field", "kind"), [("advisors", "advisor"), ("collections", "collection")])
def test_a_pool_decides_for_a_thesis_that_says_little_but_only_in_its_source(field, kind):
    pool = {field: ("P",)}
    title = "Studies of two ligands"
    theses = [Thesis("in", "a", title, **pool), Thesis("out", "a", title), Thesis("elsewhere", "b", title, **pool)]
    _, found = trained(theses + group("c", 60, source="a", title=CHEMISTRY, **pool) + group("m", 200, source="a"))
    assert (found["in"].code, found["out"].code, found["elsewhere"].code) == ("0703", None, None)
    assert Basis(kind, ("P",)) in found["in"].basis


def test_a_pool_does_not_overrule_clear_words():
    odd = Thesis("odd", title=MUSIC, abstract=f"{MUSIC}. The composer's symphonies and operas.", collections=("P",))
    _, found = trained([odd, *group("c", 20, title=CHEMISTRY, collections=("P",))])
    assert found["odd"].code == "1302"


def test_a_thesis_is_not_its_own_evidence():
    assert alone(title="Two sonatas", advisors=("A",)) == alone(title="Two sonatas")


def made_up_words(prefix, number):
    return " ".join(f"{prefix}{(number + step) % 30}" for step in range(8))


def store_with_unlisted_words(count=60):
    """Words that no table lists, and a professional code, which teaches its academic counterpart."""
    return [
        Thesis(f"{prefix}{number}", title=made_up_words(prefix, number), stated=(code,))
        for prefix, code in (("qx", "0703"), ("zy", "035101"))
        for number in range(count)
    ]


def test_words_are_learnt_from_stated_theses():
    _, found = trained([*store_with_unlisted_words(), Thesis("new", title=f"Liability {made_up_words('zy', 3)}")])
    assert list(found) == ["new"]
    assert found["new"].code == "0301"
    assert "similar theses" in kinds(found["new"])


def test_a_discipline_without_examples_is_still_found():
    music = Thesis("new", "other", f"{MUSIC} {made_up_words('qx', 3)}")
    assert trained([*store_with_unlisted_words(), music])[1]["new"].code == "1302"


def test_the_order_of_the_theses_makes_no_difference():
    theses = [
        *store_with_unlisted_words(),
        *group("c", 5, title=CHEMISTRY, advisors=("A",)),
        Thesis("v", advisors=("A",)),
    ]
    assert trained(theses)[1] == trained(theses[::-1])[1]


def test_a_saved_model_answers_alike():
    model, _ = trained([*store_with_unlisted_words(), *group("c", 9, title=f"{CHEMISTRY} 配体", advisors=("A",))])
    copy = Model.from_bytes(model.to_bytes())
    new = [Thesis("a", title=made_up_words("zy", 1)), Thesis("b", title=VAGUE, advisors=("A",)), Thesis("c0")]
    assert list(copy.infer(new)) == list(model.infer(new))
    assert not copy.is_stale
    assert Model.from_bytes(Model().to_bytes()).is_stale


def test_an_earlier_answer_stands_until_another_is_clearly_better():
    earlier = Inference("1302", (Basis("advisor", ("A",)),), ())
    assert alone(title="Sonatas for piano").code is None
    assert alone(title="Sonatas for piano", earlier=earlier)[:2] == earlier[:2]
    assert alone(title=CHEMISTRY, earlier=earlier).code == "0703"
    assert alone(title=VAGUE, earlier=earlier).code is None


def test_corrections_reach_a_pool_at_once_and_can_be_taken_back():
    others, asked = group("o", 10, title=VAGUE, advisors=("A",)), [Thesis("x", title="Two songs", advisors=("A",))]
    model, before = trained(others + asked)
    list(model.infer(thesis._replace(stated=("1302",)) for thesis in others))
    assert dict(model.infer(asked))["x"].code == "1302"
    list(model.infer(others))
    assert dict(model.infer(asked))["x"].code is before["x"].code is None


def test_a_forgotten_thesis_leaves_its_pools_and_asks_for_training():
    model, _ = trained([Thesis("secret", title=MUSIC, advisors=("A",)), *group("v", 50, title=VAGUE)])
    asked = [Thesis("x", advisors=("A",))]
    assert "advisor" in kinds(dict(model.infer(asked))["x"])
    assert not model.is_stale
    model.forget(["secret"])
    assert "advisor" not in kinds(dict(model.infer(asked))["x"])
    assert model.is_stale


def test_a_model_becomes_stale_when_the_store_has_grown_by_a_fifth():
    model, _ = trained(group("old", 100))
    list(model.infer(group("new", 20)))
    assert not model.is_stale
    list(model.infer(group("newer", 1)))
    assert model.is_stale


def test_accuracy_counts_the_stated_theses_that_are_placed_and_right():
    right, wrong = group("r", 6, title=MUSIC, stated=("135101",)), Thesis("w", title=CHEMISTRY, stated=("0702",))
    assert cross_validate([*right, wrong, Thesis("v", stated=("0701",)), Thesis("u", title=MUSIC)]) == (8, 7, 6)
    assert cross_validate([]) == (0, 0, 0)


def test_no_statement_reaches_a_measured_thesis_through_its_pools_or_votes():
    known = {"collections": ("C",), "stated": ("0703",), "votes": {"0703": (9.0, "set")}}
    theses = [Thesis(str(number), title=VAGUE, advisors=(str(number % 9),), **known) for number in range(300)]
    assert cross_validate(theses) == (300, 0, 0)


def test_the_types_can_be_imported_without_numpy():
    code = "import sys, metadata_formats.disciplines.inference; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize("title", ["结果表明该技术解决了核心问题并得到验证", "积极分子的作用"])
def test_part_of_an_ordinary_chinese_word_is_no_term(title):
    assert alone(title=title).suggestions == ()


def test_chinese_terms_do_not_overlap_and_may_follow_latin_letters():
    assert alone(title="数据库存放").basis[0].values == ("数据库",)
    assert all(suggestion.code != "1201" for suggestion in alone(title="数据库存放").suggestions)
    assert set(alone(title="PID控制器").basis[0].values) == {"pid", "控制器"}


def test_every_chinese_term_can_be_found():
    for row in table("discipline-terms-zh"):
        for term in f"{row['distinctive']};{row['typical']}".split(";"):
            assert not re.search(r"(?<![\u3400-\u9fff])[\u3400-\u9fff]$", term), "A last character needs one before it."


def test_a_chinese_abstract_needs_more_for_a_first_level_whose_topics_are_shared():
    filler = "本文先回顾了前人的工作，再给出自己的看法，最后指出了几点不足以及今后可以继续做的事情。"
    textiles, management = alone(abstract=f"{filler}纱线、织物"), alone(abstract=f"{filler}薪酬、招聘、人才")
    assert (textiles.code, management.code) == ("0821", "12")
    assert management.suggestions[0].code == "1202"
    assert management.suggestions[0].probability > textiles.suggestions[0].probability


def test_an_earlier_code_without_a_basis_gets_a_new_one():
    inference = alone(title="Sonatas for piano", earlier=Inference("1302", (), ()))
    assert (inference.code, kinds(inference)) == ("1302", ["words"])


def test_an_answer_does_not_depend_on_the_theses_of_other_sources_that_are_computed_with_it():
    theses = [*group("c", 5, title=CHEMISTRY, advisors=("A",)), Thesis("x", title="Two ligands", advisors=("A",))]
    others = group("m", 600, source="other", title=MUSIC, advisors=("A",), collections=("P",))
    together = dict(Model().infer([*others[:248], *theses, *others[248:]]))
    assert dict(Model().infer(theses)).items() <= together.items()
