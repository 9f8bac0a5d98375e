import pytest

from tests.metadata_formats.examples import record, thesis


@pytest.mark.parametrize(
    ("degree", "level"),
    [
        *[
            (name, "硕士")
            for name in ("M.S. in Botany", "M.A. Music", "M. A. Music", "M.B.A. Banking", "M.S. Chem. Eng.")
        ],
        *[(name, "硕士") for name in ("M. Sc. A.", "M. Eng", "M.S.Ed.", "M.A.T.", "Mémoire de D.E.A.")],
        *[(name, "博士") for name in ("Ed.D. in Teaching", "Ed. D.", "Sc. D. in Optics", "D. M. A. Piano")],
        ("B.S. in Botany", "学士"),
    ],
)
def test_an_abbreviated_degree_gives_its_level_whatever_follows(degree, level):
    assert thesis(degreeTitle=degree).values("degreeLevel") == [level]
    assert record(description=f"Thesis ({degree})--North University, 2001.").values("degreeLevel") == [level]


@pytest.mark.parametrize("note", ["M. A. Smith", "M.A. Li", "A thesis submitted to M.A. Smith and B. S. Roe"])
def test_initials_are_not_a_degree(note):
    assert thesis(description=note).values("degreeLevel", "degreeTitle") == []


def test_a_bare_name_whose_initials_spell_a_degree_is_a_contributor():
    assert thesis(description="M. A. Smith").values("contributor") == ["M. A. Smith"]


def test_two_degrees_of_different_levels_give_no_level():
    assert thesis(degreeTitle="S.M. and S.B.").values("degreeLevel") == []
