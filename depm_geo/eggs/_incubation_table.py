"""Reading the counts of an incubation experiment."""

from dataclasses import replace

import numpy as np
import pandas as pd

from depm_geo._messages import Message, give
from depm_geo._types import Floats
from depm_geo.io._parsing._reader import Reader
from depm_geo.io._tows._tow_fields import ROMAN, STAGE_FIELDS, parse_stage
from depm_geo.io._words._fields import Field, plain_words
from depm_geo.species._file import HOURS, TEMPERATURE, check_sea_temperature, refuse_odd_stages

KEYS = ["temperature_c", "age_h"]
_HATCHED = "hatched, hatch, hatching, larvae, larva, hatched larvae, larvas, larves"
FIELDS = (
    replace(TEMPERATURE, required=True),
    Field(
        "age_h",
        "time since fertilisation",
        "age, hours, hpf, time since fertilisation, time since fertilization, edad, idade",
        "time, hour",
        HOURS,
        required=True,
    ),
    *(replace(each, units={}, weak=roman) for each, roman in zip(STAGE_FIELDS, ROMAN, strict=True)),
    Field("hatched", "larvae that have hatched", _HATCHED),
    Field("stage", "the stage, where each has a row", "egg stage, estadio, estágio, stade"),
    Field("eggs", "the count in a row per stage", "count, number, n, egg count, n eggs"),
    Field("simulated", "whether simulated"),
)


def read_samples(reader: Reader, blank_is_zero: bool) -> pd.DataFrame:
    """A row for each sample: temperature, age, the count of each stage, and `hatched` if any."""
    keys = pd.DataFrame({name: reader.numbers(name) for name in KEYS})
    long = reader.has("stage") and not reader.has("stage_1")
    last = max((n for n, each in enumerate(STAGE_FIELDS, 1) if reader.has(each.name)), default=1)
    wide = [*(f"stage_{n + 1}" for n in range(last)), *["hatched"] * reader.has("hatched")]
    for name in ["eggs"] if long else wide:
        reader.require(name)
    refuse_odd_stages(reader, "'Stage 1'")
    counts = pd.DataFrame({name: reader.numbers(name) for name in (["eggs"] if long else wide)})
    simulated = reader.flags("simulated").any()
    reader.problems.raise_any()
    for name, values in keys.items():
        reader.refuse(values.isna().to_numpy(), str(name), "blank", "Fill it in.")
    check_sea_temperature(reader, "temperature_c", keys["temperature_c"])
    for name, values in pd.concat([keys["age_h"], counts], axis=1).items():
        reader.refuse((values < 0).to_numpy(), str(name), "negative", "Correct it.")
        if name in counts and not blank_is_zero:
            cure = Message("Enter 0 if none were seen.", give("Or else", blank_counts="zero"))
            reader.refuse(values.isna().to_numpy(), str(name), "blank", cure)
    samples = pd.concat([keys, counts.fillna(0)], axis=1)
    if long:
        samples = _widened(reader, samples)
    if "hatched" in samples and not samples["hatched"].any():
        del samples["hatched"]
    samples.attrs["simulated"] = bool(simulated)
    return reader.finish(samples)


def _widened(reader: Reader, rows: pd.DataFrame) -> pd.DataFrame:
    """The rows at one temperature and age are one sample."""
    hatched = [word.strip() for word in _HATCHED.split(",")]
    stage: Floats = np.array(
        [np.inf if plain_words(t) in hatched else parse_stage(t) for t in reader.text("stage")],
        dtype=float,
    )
    reader.refuse(np.isnan(stage), "stage", "not a stage", "Write its number, or 'hatched'.")
    reader.problems.raise_any()
    last = int(stage[np.isfinite(stage)].max(initial=1))
    names = {f"stage_{n + 1}": n + 1.0 for n in range(last)} | {"hatched": np.inf}
    counts = {name: rows["eggs"] * (stage == number) for name, number in names.items()}
    return rows[KEYS].assign(**counts).groupby(KEYS, as_index=False).sum()
