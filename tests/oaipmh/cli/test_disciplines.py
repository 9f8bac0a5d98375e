def columns(result):
    return [line.split("\t") for line in result.stdout.splitlines()]


def test_each_line_gets_its_sets_and_no_store_is_made(oaihub, home):
    assert columns(oaihub("discipline", "match", input="基础数学\n\n其他\n".encode("gb18030"))) == [
        ["基础数学", "discipline:07:0701:070101", "理学—数学—基础数学"],
        ["", "discipline:unclassified", ""],
        ["其他", "discipline:unclassified", ""],
    ]
    assert not home.exists()


def test_explain_gives_the_basis_or_suggestions(oaihub):
    placed, unplaced = columns(oaihub("discipline", "match", "--explain", "储氢材料", "混合动力"))
    assert placed[3] == "key word “材料”"
    assert unplaced[3].startswith("not placed; perhaps 0807 ")


def test_a_professional_degree_can_be_assumed(oaihub):
    assert columns(oaihub("discipline", "match", "--professional", "电气工程"))[0][1] == "discipline:08:0852:085207"


def test_an_assigned_discipline_is_explained_as_the_operators(oaihub):
    oaihub("discipline", "map", "数学", "0714")
    assert columns(oaihub("discipline", "match", "--explain", "數學")) == [
        ["數學", "discipline:07:0714", "理学—统计学", "settled by an operator “數學”"]
    ]


def test_an_unknown_source_is_a_mistake(oaihub):
    assert "nowhere" in oaihub("discipline", "match", "--source", "nowhere", "数学", status=2).stderr
