"""Text that prints wherever it is sent, a Windows pipe or log file too."""

import re
import sys
from unicodedata import normalize

# The symbols of ours that Windows' usual code page lacks.
_WESTERN = str.maketrans(
    {"−": "-", "′": "'", "μ": "µ", "∝": "~", "≥": ">=", "≤": "<=", "≈": "~", "→": "->"}
    | {"σ": "sigma", "φ": "phi", "θ": "theta", "Σ": "sum", "∞": "inf", "″": '"'}
)
_ASCII = str.maketrans(
    {"²": "2", "³": "3", "°": "deg ", "±": "+/-", "×": "x", "·": "*", "µ": "mu", "–": "-"}
    | {"“": '"', "”": '"', "…": "..."}
)


def western(text: str) -> str:
    """The text with our own symbols spelt so that a file opened on Windows can take them."""
    return plain_powers(text).translate(_WESTERN)


def in_table(text: str) -> str:
    """Text for a DataFrame, which prints its cells as they are, under DOS's code page too."""
    return "".join(c if c.encode("cp437", "ignore") else c.translate(_ASCII) for c in western(text))


def plain_powers(text: str) -> str:
    """With 10¹⁵ as 10^15, which is longer, and so is done before a table is laid out."""
    return re.sub("(?<=× 10)[⁰¹²³⁴⁵⁶⁷⁸⁹]+", lambda m: "^" + normalize("NFKC", m[0]), text)


def printable(text: str) -> str:
    """The text, changed only if standard output could not print it as it is."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    for plainer in (western, lambda each: each.translate(_ASCII)):
        try:
            text.encode(encoding)
        except UnicodeEncodeError:
            text = plainer(text)
        else:
            return text
    return text.encode(encoding, "backslashreplace").decode(encoding)
