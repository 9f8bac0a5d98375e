"""Translation with gettext. Texts are written in English, and .po files translate them."""

import io
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Literal, NamedTuple

if TYPE_CHECKING:
    from babel.support import Translations

Language = Literal["zh", "en"]
FOLDER = Path(__file__).with_name("translations")


@cache
def load_translations(folder: Path, language: str) -> "Translations":
    """Compiles every .po file under `folder/language` in memory, so that a checkout needs no build step."""
    # Imported here, because most commands translate nothing and Babel is slow to import.
    from babel.messages import Catalog, mofile, pofile
    from babel.support import Translations

    catalog, compiled = Catalog(language), io.BytesIO()
    for path in sorted(folder.glob(f"{language}/**/*.po")):
        for message in pofile.read_po(io.BytesIO(path.read_bytes())):
            if message.id:
                catalog[message.id] = message
    mofile.write_mo(compiled, catalog)
    return Translations(io.BytesIO(compiled.getvalue()))


class Text(NamedTuple):
    """An English text that is translated later, when the language is known. Its translation is in `FOLDER`."""

    template: str
    values: tuple[tuple[str, object], ...] = ()

    def format(self, **values: object) -> "Text":
        """Returns the text with values for its placeholders. A value that is a `Text` is translated too."""
        return Text(self.template, tuple(values.items()))

    def translate(self, language: Language) -> str:
        text = self.template if language == "en" else load_translations(FOLDER, language).gettext(self.template)
        values = {name: each.translate(language) if isinstance(each, Text) else each for name, each in self.values}
        return text.format_map(values) if values else text

    @property
    def en(self) -> str:
        return self.translate("en")

    @property
    def zh(self) -> str:
        return self.translate("zh")
