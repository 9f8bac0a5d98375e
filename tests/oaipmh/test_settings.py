import pytest

from oaipmh.settings import load_settings


def write(home, text, encoding="utf-8"):
    home.mkdir()
    (home / "oaihub.toml").write_bytes(text.encode(encoding))


def test_the_environment_beats_the_file_setting_by_setting(home, monkeypatch):
    write(home, "[harvest]\ntimeout = 5\nretries = 1")
    monkeypatch.setenv("OAIHUB_HARVEST__RETRIES", "9")
    harvest = load_settings(home).harvest
    assert (harvest.timeout, harvest.retries, harvest.backoff) == (5, 9, 2)


def test_home_is_the_option_else_the_environment_else_a_folder_here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert load_settings().home == tmp_path / "oaihub-data"
    monkeypatch.setenv("OAIHUB_HOME", "by-environment")
    assert load_settings().home == tmp_path / "by-environment"
    assert load_settings(tmp_path / "by-option").home == tmp_path / "by-option"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "gb18030", "big5"])
def test_the_file_reads_the_same_however_it_was_saved(home, encoding):
    write(home, '[repository]\r\nname = "學位論文庫"\r\n', encoding)
    assert load_settings(home).repository.name == "學位論文庫"


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("[harvest]\ntimeout = 'soon'", "harvest.timeout (OAIHUB_HARVEST__TIMEOUT"),
        ("[harvest]\ntimeuot = 5", "no such setting"),
        ("[repository]\npage_size = 0", "repository.page_size"),
        ("[repository]\nid = 'my hub'", "such as theses.example.edu"),
        ("[repository]\nadmin_email = 'root@localhost'", "full domain"),
        ("[repository]\nbase_url = 'hub.example.edu'", "not a web address"),
        ("[schedule]\ntimezone = 'Beijing'", "Asia/Shanghai"),
        ("[terms.award]\nrefines = 'nothing'", "terms.award"),
        ("_env_file = 'x'", "no such setting"),
        ("timeout = ", "not valid TOML"),
    ],
)
def test_a_wrong_setting_gets_one_message_and_no_store(home, oaihub, text, said):
    write(home, text)
    (line,) = oaihub("status", status=2).stderr.splitlines()
    assert said in line
    assert [path.name for path in home.iterdir()] == ["oaihub.toml"]


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("OAIHUB_REPOSITORY__PAGE_SIZE", "OAIHUB_REPOSITORY__PAGE_SIZE"),
        ("OAIHUB_HARVEST__TIMEUOT", "no such setting"),
        ("OAIHUB_HARVEST", "one setting in each variable"),
    ],
)
def test_a_wrong_variable_is_named(oaihub, name, said):
    assert said in oaihub("status", status=2, env={name: "many"}).stderr


@pytest.mark.parametrize(
    "text",
    [
        "terms = " + "[" * 5000 + "]" * 5000,
        "terms = " + "{a = " * 5000 + "1" + "}" * 5000,
        "terms = " + "{a.a.a.a.a.a.a.a.a.a = " * 100 + "1" + "}" * 100,
        "[terms" + ".a" * 3000 + "]",
        "terms" + " . 'a'" * 3000 + " = 1",
    ],
    ids=["arrays", "tables", "dotted tables", "heading", "key"],
)
def test_deeply_nested_toml_gets_one_message(home, oaihub, tmp_path, text):
    (sources := tmp_path / "sources.toml").write_text(text)
    assert "sources.toml is nested more than" in oaihub("source", "import", sources, status=2).stderr
    home.mkdir(exist_ok=True)
    (home / "oaihub.toml").write_text(text)
    assert "oaihub.toml is nested more than" in oaihub("status", status=2).stderr


def test_a_deeply_nested_variable_gets_one_message(oaihub):
    (line,) = oaihub("status", status=2, env={"OAIHUB_TERMS": "[" * 50_000}).stderr.splitlines()
    assert "OAIHUB_" in line
