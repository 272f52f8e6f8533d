"""Whether two names are those of one species."""

import re

# The animal that each preset's name begins with, and what else it is called: in Latin, by its
# FAO code, and for short. The two Sardinops are kept apart, as their stocks' figures differ.
_ANIMALS = {
    "sardine": ("sardinops sagax", "chp", "southern sardine", "australian sardine"),
    "pacific sardine": ("sardinops sagax", "sardinops caeruleus", "chp"),
    "european sardine": ("sardina pilchardus", "pil", "european pilchard"),
    "atlantic mackerel": ("scomber scombrus", "mac", "mackerel"),
    "horse mackerel": ("trachurus trachurus", "hom", "atlantic horse mackerel"),
    "european anchovy": ("engraulis encrasicolus", "ane", "anchovy"),
    "european sprat": ("sprattus sprattus", "spr", "sprat"),
    "common sole": ("solea solea", "sol", "sole"),
    "european plaice": ("pleuronectes platessa", "ple", "plaice"),
}
# Words that tell one table of ages from another, and say nothing of the animal.
_OF_THE_TABLE = {"my", "our", "own", "new", "edited", "fitted", "ages", "eggs", "table"}


def same_species(a: str, b: str) -> bool:
    """Whether two names, of presets or a user's own, are plainly those of one species.

    >>> same_species("sardine_smooth", "My Sardine 2024"), same_species("sardine", "Baltic sardine")
    (True, False)
    """
    return bool(_animals(a) & _animals(b))


def _animals(name: str) -> set[str]:
    """Words after an animal's name mark a variant of it. Words before it make another animal."""
    words = re.findall(r"[^\W_]+", name.casefold())
    plain = " ".join(w for w in words if w not in _OF_THE_TABLE and not re.fullmatch(r"\d{4}", w))
    known = {
        animal
        for animal, others in _ANIMALS.items()
        for spelt in (animal, *others)
        # A short name begins other animals' too, as in mackerel scad.
        if plain.replace(" ", "") == spelt.replace(" ", "")
        or (plain.startswith(f"{spelt} ") and (spelt == animal or " " in spelt))
    }
    return known or {plain.replace(" ", "") or "".join(words)}
