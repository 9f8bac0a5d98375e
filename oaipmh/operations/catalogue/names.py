"""What sets are called in one language."""

from typing import Literal

from metadata_formats import set_name
from oaipmh.store import Connection, sources

Language = Literal["zh", "en"]


def name_of(spec: str, language: Language, whole_path: bool = False) -> str:
    """One half of the setName. A second-level discipline has no English name, and keeps its Chinese one."""
    chinese, _, english = set_name(spec).partition(" / ")
    own = chinese.rpartition("—")[2]
    if language == "zh" or not english:
        return chinese if whole_path else own
    if spec.count(":") < 3:
        return english
    return f"{name_of(spec.rpartition(':')[0], language)}: {own}" if whole_path else own


def source_titles(connection: Connection) -> dict[str, str]:
    return {source.name: source.config.title or source.name for source in sources.without_progress(connection)}
