"""One name, many spellings: `β₁`, `beta_{1}` and `beta[1]` are all `beta_1`."""

from __future__ import annotations

import re
import unicodedata

_LETTER_NAMES = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho "
    "sigma tau upsilon phi chi psi omega"
)
_LOWER_CASE = dict(zip("αβγδεζηθικλμνξοπρστυφχψω", _LETTER_NAMES.split(), strict=True))
GREEK = _LOWER_CASE | {letter.upper(): name.title() for letter, name in _LOWER_CASE.items()}
GREEK_NAMES = frozenset(GREEK.values())
# These look like Latin letters, and TeX has no command for them.
_LOOK_ALIKES = dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΥΧο", "ABEZHIKMNOPTYXo", strict=True))
_TO_ASCII = str.maketrans(GREEK | _LOOK_ALIKES | {"ς": "sigma"})
_TEX = {name: _LOOK_ALIKES.get(letter, rf"\{name}") for letter, name in GREEK.items()}

_PRIME = r"\prime"
SUBSCRIPT_LETTERS = "₀₁₂₃₄₅₆₇₈₉ₐₑₕᵢⱼₖₗₘₙₒₚᵣₛₜᵤᵥₓᵦᵧᵨᵩᵪ"


def spelling(typed: str) -> str:
    """A name in the user's letters, with its subscripts written `_h`."""
    name = re.sub(f"_?([{SUBSCRIPT_LETTERS}]+)", r"_\1", typed.strip())
    name = unicodedata.normalize("NFKC", name).replace("\\", "")
    return re.sub(r"_?[\[{]([^\]}]*)[\]}]", lambda m: "_" + re.sub(r"\s*,\s*", "_", m[1]), name)


def canonical(typed: str) -> str:
    """The ASCII spelling, by which a name is known in JSON, CSV and code."""
    return spelling(typed).translate(_TO_ASCII).replace(" ", "")


def initial(compartment: str) -> str:
    """The name of a compartment's initial value."""
    return f"{compartment}(0)"


def latex_name(spelt: str) -> str:
    """A name as typeset. A trailing `*` or `°` marks a value at an equilibrium."""
    if spelt.startswith("["):
        return f"[{latex_name(spelt[1:-1])}]"
    if spelt.endswith("(0)"):
        return latex_name(spelt[:-3]) + "(0)"
    if spelt[-1] == "'":
        return f"{{{latex_name(spelt.rstrip(spelt[-1]))}}}^{{{_PRIME * spelt.count(spelt[-1])}}}"
    if spelt[-1] in "*°":
        return latex_name(spelt[:-1]) + ("^{*}" if spelt[-1] == "*" else "^{0}")
    stem, *subscripts = [part for part in spelt.split("_") if part] or ["?"]
    glued = re.fullmatch(r"([Α-ω]|[A-Z](?=[a-z]$))(\w+)|(\D+)(\d+)", stem)
    if glued and stem not in _TEX:
        stem, tail = (group for group in glued.groups() if group)
        subscripts.insert(0, tail)
    head = _latex_word(stem, upright=len(stem) > 1)
    below = ",".join(_latex_word(part, upright=len(part) > 3) for part in subscripts)
    return f"{head}_{{{below}}}" if below else head


def _latex_word(word: str, upright: bool) -> str:
    if word in _TEX:
        return _TEX[word]
    letters = "".join(_TEX[GREEK[c]] + " " if c in GREEK else c for c in word).strip()
    return rf"\mathrm{{{letters}}}" if upright and word.isascii() else letters
