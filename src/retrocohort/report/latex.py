"""Any text as ASCII that pdflatex prints with no extra package.

A character that LaTeX's own fonts lack appears as its Unicode number, as in U+0915.
"""

import re
import unicodedata

_GREEK = (
    "αalpha βbeta γgamma δdelta εvarepsilon ζzeta ηeta θtheta ιiota κkappa λlambda μmu µmu νnu "
    "ξxi πpi ρrho σsigma τtau υupsilon φphi χchi ψpsi ωomega ΓGamma ΔDelta ΘTheta ΛLambda ΞXi "
    "ΠPi ΣSigma ΦPhi ΨPsi ΩOmega"
)
_MATHS = "≥geq ≤leq ≠neq ≈approx ×times ±pm ∞infty →rightarrow ←leftarrow ·cdot √surd"
_NAMED = (
    "\\textbackslash ~textasciitilde ^textasciicircum <textless >textgreater |textbar ßss æae ÆAE "
    "œoe ŒOE øo ØO łl ŁL ıi §S …dots –textendash —textemdash ‘textquoteleft ’textquoteright "
    "“textquotedblleft ”textquotedblright `textasciigrave °textdegree £pounds †dag"
)
_SYMBOLS = (
    {character: f"\\{character}" for character in "&%$#_{}"}
    # Bare, these are read as arguments of the \\ before them.
    | {character: f"{{{character}}}" for character in "[]*"}
    | {pair[0]: f"$\\{pair[1:]}$" for pair in f"{_GREEK} {_MATHS}".split()}
    | {pair[0]: f"\\{pair[1:]}{{}}" for pair in _NAMED.split()}
    | {low: f"$_{{{plain}}}$" for low, plain in zip("₀₁₂₃₄₅₆₇₈₉ᵢⱼ", "0123456789ij", strict=True)}
    | {high: f"$^{{{plain}}}$" for high, plain in zip("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-", strict=True)}
    | {"−": "$-$", "′": "$'$", '"': r"\texttt{\char34}"}
)
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0327",
        "`'^~=u.\"rHvdc",
        strict=True,
    )
)
_LETTER = re.compile(r"[A-Za-z][\u0300-\u036f]?|.")


def escaped(text: str) -> str:
    """Any text as LaTeX that prints it."""
    latex = "".join(_known(letter) or "" for letter in _LETTER.findall(visible(text)))
    return re.sub(r"^-(?=\d)", "$-$", re.sub(r"([-'])(?=\1)", r"\1{}", latex))  # no ligatures


def visible(text: str) -> str:
    """The text on one line, with a number in place of each character that cannot be set."""
    letters = _LETTER.findall(unicodedata.normalize("NFC", " ".join(text.split())))
    numbered = (
        letter if _known(letter) else "".join(f" U+{ord(part):04X} " for part in letter)
        for letter in letters
    )
    return " ".join("".join(numbered).split())


def _known(letter: str) -> str | None:
    if letter in _SYMBOLS:
        return _SYMBOLS[letter]
    base, *accents = list(unicodedata.normalize("NFD", letter))
    if not (" " <= base <= "~" and all(accent in _ACCENTS for accent in accents)):
        return None
    base = _SYMBOLS.get(base, base)
    for accent in accents:
        base = f"\\{_ACCENTS[accent]}{{{base}}}"
    return base
