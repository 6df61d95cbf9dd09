"""Numbers as people write them: -1,234.5, 1 234,5 €, (12), 7%."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

MARKS = (".", ",")
CURRENCY = r"[A-Z]{0,2}\p{Sc}|\b(?:USD|EUR|GBP|CHF|JPY|CAD|AUD|SEK|NOK|DKK|PLN|INR)\b|kr\.?|zł|Kč"
GAP = r"[\p{Zs}'’]"
# Zero-padded codes and telephone numbers would not survive as numbers.
CODE = r"^(?:-?0\d|\+\d{8,}$)"
# A part or sample number, unless others in its column have a decimal point.
EXPONENT_CODE = r"^\d{2,}[eE]\d+$"
# A quick test that every number passes: its only letters are those of a currency, e or inf.
NUMBER_LIKE = rf"^(?:[^A-Za-z\x{{4e00}}-\x{{9fff}}]|{CURRENCY}|(?i:e|inf|inity))*$"
FULL_WIDTH = "０１２３４５６７８９．，－＋％"


def matches(text: pa.Array, pattern: str) -> pa.Array:
    return pc.match_substring_regex(text, pattern)


def may_hold_codes(text: pa.Array) -> bool:
    """Whether a cell starts as `CODE` does. Several times faster than the pattern."""
    _, offsets, content = text.buffers()
    bounds = np.frombuffer(offsets, np.int32)[text.offset :][: len(text) + 1]
    characters = np.frombuffer(content, np.uint8)
    starts = bounds[:-1] + (characters.take(bounds[:-1], mode="clip") == ord("-"))
    first, second = (characters.take(starts + at, mode="clip") for at in (0, 1))
    padded = (first == ord("0")) & (second >= ord("0")) & (starts + 1 < bounds[1:])
    return bool((padded | (first == ord("+"))).any())


def spelling(decimal: str) -> str:
    """The pattern of a number with this decimal mark, once `unadorned` has cleaned it."""
    group = "," if decimal == "." else r"\."
    whole = (
        rf"\d+|[1-9]\d{{0,2}}(?:(?:{group}|{GAP})\d{{3}})+|[1-9]\d?(?:{group}\d\d)+{group}\d{{3}}"
    )
    point = r"\.\d*" if decimal == "." else r",\d+"
    finite = rf"(?:(?:{whole})(?:{point})?|[{decimal}]\d+)(?:[eE][+-]?\d+|%)?"
    return rf"^[+-]?(?:{finite}|(?i:inf(?:inity)?))$"


def unadorned(text: pa.Array) -> pa.Array:
    """Drop a currency sign and put any kind of minus in front."""
    if matches(text, f"[{FULL_WIDTH}]").true_count:
        for wide, narrow in zip(FULL_WIDTH, "0123456789.,-+%", strict=True):
            text = pc.replace_substring(text, wide, narrow)
    for pattern, replacement in (
        (r"[−–]", "-"),
        (r"∞", "inf"),
        (rf"^([-+(]?)(?:{CURRENCY})\p{{Zs}}*|\p{{Zs}}*(?:{CURRENCY})(\)?)$", r"\1\2"),
        (r"^\((.*)\)$|^([\d.,]+)-$", r"-\1\2"),
        (r"\p{Zs}+%$", "%"),
    ):
        text = pc.replace_substring_regex(text, pattern, replacement)
    return text


def currencies(text: pa.Array) -> set[str]:
    signs = pc.extract_regex(text, f"(?P<sign>{CURRENCY})").drop_null()
    return set(signs.field("sign").unique().to_pylist())


def plain(text: pa.Array, decimal: str) -> pa.Array:
    """Rewrite numbers so that Arrow can cast them."""
    group = "," if decimal == "." else r"\."
    text = pc.replace_substring_regex(unadorned(text), rf"^\+|{group}|{GAP}", "")
    # An exponent rounds correctly, where a division by 100 would round twice.
    return pc.replace_substring(pc.replace_substring(text, ",", "."), "%", "e-2")


def try_plain(text: pa.Array, decimal: str, to: pa.DataType) -> pa.Array | None:
    """The numbers, if none has anything but digits, signs, an exponent and this decimal mark."""
    if decimal == ",":
        validity, offsets, content = text.buffers()
        # Swapped rather than replaced, so that a point between thousands fails the cast.
        swapped = pa.py_buffer(content.to_pybytes().translate(bytes.maketrans(b",.", b".,")))
        buffers = [validity, offsets, swapped]
        text = pa.Array.from_buffers(text.type, len(text), buffers, offset=text.offset)
    return try_cast(text, to)


def try_cast(values: pa.Array, to: pa.DataType) -> pa.Array | None:
    try:
        # A cast is slow to fail, so let a few values fail first.
        values[:20].cast(to)
        return values.cast(to)
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        return None
