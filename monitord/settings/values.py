"""The kinds of value that several sections share."""

import re
from pathlib import Path
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    WithJsonSchema,
    model_validator,
)

from charts import ParameterError
from monitord.common.text import nearest

_UNITS = {"ms": 0.001, "s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400, "w": 604800}
_UNITS["y"] = 365 * 86400
_PART = rf"(\d+(?:\.\d+)?) ?({'|'.join(sorted(_UNITS, key=len, reverse=True))}) ?"

_TEXTBOOK_NAMES = {"h": "limit", "l": "limit", "lambda": "smoothing", "fir": "head_start"}
_TEXTBOOK_NAMES |= {"mu": "mean", "target": "mean", "sd": "sigma", "std": "sigma"}
_TEXTBOOK_NAMES |= {"lsl": "lower", "usl": "upper", "min": "lower", "max": "upper"}


class Section(BaseModel):
    """A mapping in the file. Unknown keys are refused, and a key left empty counts as absent."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        use_attribute_docstrings=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if isinstance(data, cls):
            return data
        if not isinstance(data, dict):
            keys = ", ".join(list(cls.model_fields)[:6]) + ", ..." * (len(cls.model_fields) > 6)
            raise ValueError(f"write keys and values here, as {{key: value}}; its keys are {keys}")
        refuse_unknown_keys(data, cls.model_fields)
        return {key: value for key, value in data.items() if value is not None}


def refuse_unknown_keys(given: dict[Any, Any], valid: Any) -> None:
    for key in given:
        if key not in valid:
            ours = _TEXTBOOK_NAMES.get(str(key).lower())
            word = ours if ours and ours in valid else str(key)
            raise ParameterError(str(key), f"unknown key; {nearest(word, valid)}")


def parse_duration(text: Any) -> float:
    """Seconds from a text such as `30d` or `1h30m`."""
    if isinstance(text, str) and len(text) < 50 and re.fullmatch(f"(?:{_PART})+", text.strip()):
        return sum(float(amount) * _UNITS[unit] for amount, unit in re.findall(_PART, text))
    if text in (0, "0"):
        return 0.0
    raise ValueError("write a number and a unit (ms, s, m, h, d, w or y), such as 30d or 1h30m")


def _beside_the_file(path: Path, info: ValidationInfo) -> Path:
    return Path((info.context or {}).get("folder", ".")) / path.expanduser()


Duration = Annotated[
    float,
    BeforeValidator(parse_duration),
    WithJsonSchema({"type": "string", "pattern": f"^(?:{_PART})+$"}),
]
PositiveDuration = Annotated[Duration, Field(gt=0)]
FilePath = Annotated[Path, AfterValidator(_beside_the_file)]
FieldPath = Annotated[str, Field(min_length=1, max_length=256)]
Scalar = bool | int | float | str
