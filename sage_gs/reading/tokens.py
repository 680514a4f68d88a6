"""Split typed or pasted mathematics into tokens that remember their place."""

from __future__ import annotations

import re
import unicodedata
from typing import NamedTuple

from sage_gs.errors import EquationError, syntax_error
from sage_gs.limits import MAX_STATES, MAX_TEXT_LENGTH
from sage_gs.reading.names import GREEK, plain_name


class Token(NamedTuple):
    kind: str  # "number", "name", "command", "end", or the operator itself
    text: str
    position: int
    order: int = 0  # of the derivative, for a name
    spaced: bool = False  # whether a blank comes before it


_SUPERSCRIPTS = dict(zip("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-"))
_DOTS = {"\u0307": 1, "\u0308": 2, "\u20db": 3, "\u20dc": 4}
_LOOKALIKES = {
    **dict.fromkeys("−–—‐‑‒﹣", "-"),
    **dict.fromkeys("·⋅∙×∗•", "*"),
    **dict.fromkeys("÷∕⁄", "/"),
    **dict.fromkeys("′’‘´ʹʼ`", "'"),
    **dict.fromkeys('″”“"ʺ', "''"),
    **dict.fromkeys("\u200b\ufeff\u2060\u2061\u00ad", ""),
    "‴": "'''",
    "⁗": "''''",
    "\u2062": "*",
    "ˆ": "^",
    "√": "\\sqrt ",
    "∞": " oo ",
}

_LETTER = "[A-Za-z" + "".join(GREEK) + "]"
_SUBSCRIPT = r"(?:_\{[A-Za-z0-9]+\}|_[A-Za-z0-9]+|[0-9]+)"
_NAME = rf"(?:\\[A-Za-z]+{_SUBSCRIPT}*|{_LETTER}(?:{_LETTER}|[0-9]|_\{{[A-Za-z0-9]+\}}|_)*)"
_D = r"(?:d|\\mathrm\{d\})"
_POWER = r"(?:\s*(?:\^|\*\*)\s*[{(]?(?P<%s>[0-9]{1,9})(?:(?<=[{(][0-9])[})])?)?"
_TOP = rf"{_D}{_POWER % 'top'}\s*(?:(?P<name>{_NAME})(?:\(t\))?)?"
_BOTTOM = rf"{_D}\s*t(?![A-Za-z0-9_]){_POWER % 'bottom'}"
_OPERAND = rf"(?(name)|\s*(?P<open>\()?(?P<after>{_NAME})(?:\(t\))?(?(open)\)))"
_LEIBNIZ = (
    re.compile(rf"{_TOP}\s*/\s*{_BOTTOM}{_OPERAND}"),
    re.compile(rf"\({_TOP}\)\s*/\s*\({_BOTTOM}\){_OPERAND}"),
    re.compile(rf"\\[dt]?frac\s*\{{\s*{_TOP}\s*\}}\s*\{{\s*{_BOTTOM}\s*\}}{_OPERAND}"),
)
_NEWTON = re.compile(
    rf"\\(?P<dots>d{{1,4}})ot(?![A-Za-z])\s*"
    rf"(?:\{{\s*(?P<braced>{_NAME})\s*\}}|(?P<bare>\\[A-Za-z]+|{_LETTER}))(?P<index>{_SUBSCRIPT}?)"
)
_DOTTED = re.compile(rf"({_LETTER})([{''.join(_DOTS)}]+)({_SUBSCRIPT}?)")
_UNDOTTED = re.compile(rf"{_NAME}(?![{''.join(_DOTS)}])")
_BLANK = re.compile(r"(?:\s|[$&~]|\\[,;:! ]|\\(?:left|right|q?quad)(?![A-Za-z]))*")
_NUMBER = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_PRIMES = re.compile(r"'+|\^\\prime|\^\{(?:\\prime\s*)+\}")
_OPERATOR = re.compile(r"\*\*|==|\\cdot(?![A-Za-z])|\\times(?![A-Za-z])|[-+*/^=(){}\[\],]")
_OPERATORS = {"**": "^", "==": "=", "\\cdot": "*", "\\times": "*"}
_COMMANDS = {"frac": "frac", "dfrac": "frac", "tfrac": "frac", "sqrt": "sqrt"}
_LATEX_NAMES = re.compile(
    rf"\\(?:var)?({'|'.join(GREEK.values())}|exp|log|ln|(?:arc)?(?:sin|cos|tan)h?)(?![A-Za-z])"
)


def tokenize(text: str) -> list[Token]:
    """Return the tokens of ``text``, closed by one of kind ``"end"``."""
    if len(text) > MAX_TEXT_LENGTH:
        raise EquationError(
            f"the text has {len(text)} characters, past the limit of {MAX_TEXT_LENGTH}; "
            "give a large system as a list of equations or by its matrices"
        )
    plain, places = _normalize(text)
    tokens: list[Token] = []
    index = 0
    while True:
        blank = _BLANK.match(plain, index)
        start = blank.end() if blank else index
        if start == len(plain):
            return [*tokens, Token("end", "the end", len(text))]
        try:
            kind, value, order, end = _scan(plain, start)
            if order > MAX_STATES:
                raise EquationError(f"the order of a derivative is limited to {MAX_STATES}")
        except EquationError as error:
            raise syntax_error(str(error), text, places[start]) from None
        tokens.append(Token(kind, value, places[start], order, start > index))
        index = end


def _normalize(text: str) -> tuple[str, list[int]]:
    """Return the text in plain characters, and the original place of each."""
    pieces: list[str] = []
    places: list[int] = []
    for place, character in enumerate(text):
        if character in _SUPERSCRIPTS:
            continued = place > 0 and text[place - 1] in _SUPERSCRIPTS
            piece = ("" if continued else "^") + _SUPERSCRIPTS[character]
            # The blank keeps a digit that follows out of the exponent.
            piece += "" if text[place + 1 : place + 2] in _SUPERSCRIPTS else " "
        elif character in _LOOKALIKES:
            piece = _LOOKALIKES[character]
        elif unicodedata.decomposition(character).startswith("<super>"):
            piece = "\0"  # Flattening would turn a power into a factor.
        else:
            piece = unicodedata.normalize("NFKD", character).replace("⁄", "/")
            piece = f"({piece})" if "/" in piece[1:] else piece
        pieces.append(piece)
        places += [place] * len(piece)
    return "".join(pieces), places


def _scan(plain: str, start: int) -> tuple[str, str, int, int]:
    """Return the kind, text, derivative order and end of the token at ``start``."""
    for pattern in _LEIBNIZ:
        if match := pattern.match(plain, start):
            order = int(match["top"] or 1)
            if order != int(match["bottom"] or 1):
                raise EquationError("the orders above and below in this derivative differ")
            return "name", _name(match["name"] or match["after"]), order, match.end()
    if match := _NEWTON.match(plain, start):
        name = _name((match["braced"] or match["bare"]) + match["index"])
        return "name", name, len(match["dots"]), match.end()
    if match := _DOTTED.match(plain, start):
        return "name", _name(match[1] + match[3]), sum(_DOTS[d] for d in match[2]), match.end()
    if match := _NUMBER.match(plain, start):
        return "number", match[0], 0, match.end()
    if match := _PRIMES.match(plain, start):
        return "'", "'", match[0].count("'") + match[0].count("prime"), match.end()
    if match := _OPERATOR.match(plain, start):
        kind = _OPERATORS.get(match[0], match[0])
        return kind, kind, 0, match.end()
    if (match := re.match(r"\\([a-z]+)", plain[start : start + 8])) and match[1] in _COMMANDS:
        return "command", _COMMANDS[match[1]], 0, start + match.end()
    if match := _UNDOTTED.match(plain, start):
        return "name", _name(match[0]), 0, match.end()
    raise EquationError("this character has no meaning in an equation")


def _name(text: str) -> str:
    if text == "\\infty":
        return "oo"
    if text.startswith("\\"):
        match = _LATEX_NAMES.match(text)
        if not match:
            raise EquationError(f"the LaTeX command {text} is not understood")
        text = match[1] + text[match.end() :]
    if sum(letter in GREEK for letter in text) > 1:
        raise EquationError(
            f"{text!r} is ambiguous: put * between the letters of a product, or _ in a name"
        )
    return plain_name(text.replace("{", "").replace("}", ""))
