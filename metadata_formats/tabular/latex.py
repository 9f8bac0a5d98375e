"""Converts the LaTeX in a BibTeX field to plain text."""

import re
from functools import cache, lru_cache

from pylatexenc import latex2text, latexwalker, macrospec

_SCRIPT = re.compile(r"\$([_^])(?:\{([\w+-]{1,20})\}|(\w))\$|\\text(sub|super)script\{([\w+-]{1,20})\}")
# Exports leave these signs bare, where LaTeX would take them for a comment, a table or a formula. Two dollar signs
# enclose a formula unless the second begins a price.
_FORMULA_OR_BARE_SIGN = re.compile(r"(\\.|\$(?=\S)[^$]{1,200}(?<=\S)\$(?!\d))|[%&#$]", re.DOTALL)
_ARGUMENTS = {"url": "{", "href": "{{", "enquote": "{", "mkbibquote": "{"}
_REPLACEMENTS = {
    **{"url": "%s", "href": "%(2)s", "enquote": "“%s”", "mkbibquote": "“%s”", "LaTeX": "LaTeX", "TeX": "TeX"},
    **{"textless": "<", "textgreater": ">", "textbar": "|", "textunderscore": "_", "textquotesingle": "'"},
    **{"par": "\n", "slash": "/", "-": ""},
    **{"textbraceleft": "{", "textbraceright": "}", "textasciicircum": "^"},
}
# The library drops the argument of a macro that it can parse and has no text for.
_STYLES = ("texttt", "textsf", "textup", "textmd", "textnormal", "mbox", "textsubscript", "textsuperscript")


@cache
def _converter() -> tuple[macrospec.LatexContextDb, latex2text.LatexNodes2Text]:
    syntax, texts = latexwalker.get_default_latex_context_db(), latex2text.get_default_latex_context_db()
    macros = [macrospec.MacroSpec(name, arguments) for name, arguments in _ARGUMENTS.items()]
    syntax.add_context_category("bibtex", macros, prepend=True)
    replacements = [latex2text.MacroTextSpec(name, text) for name, text in _REPLACEMENTS.items()]
    replacements += (latex2text.MacroTextSpec(name, discard=False) for name in _STYLES)
    texts.add_context_category("bibtex", replacements, prepend=True)
    return syntax, latex2text.LatexNodes2Text(texts)


def _as_markup(script: re.Match[str]) -> str:
    """Write a subscript or a superscript as HTML, which the normaliser reads."""
    tag = "sub" if script[1] == "_" or script[4] == "sub" else "sup"
    return f"<{tag}>{script[2] or script[3] or script[5]}</{tag}>"


@lru_cache(maxsize=1024)
def plain_text(latex: str) -> str:
    """Return the text that LaTeX would print. Raise `ValueError` if the markup is too damaged or too deep."""
    text = _SCRIPT.sub(_as_markup, latex)
    if "\\" not in text and "$" not in text:
        # Most values have no macro, and the library takes far longer to do the same.
        for markup, printed in (("---", "—"), ("--", "–"), ("``", "“"), ("''", "”"), ("{", ""), ("}", "")):
            text = text.replace(markup, printed)
        return re.sub(r"(?<=[\w.,])~(?=[^\W\d])", " ", text)
    text = _FORMULA_OR_BARE_SIGN.sub(lambda match: match[1] or f"\\{match[0]}", text)
    syntax, converter = _converter()
    try:
        return str(converter.latex_to_text(text, latex_context=syntax))
    except (RecursionError, LookupError, TypeError, AttributeError, latexwalker.LatexWalkerError) as error:
        raise ValueError(latex[:40]) from error
