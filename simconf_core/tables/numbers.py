"""Numbers as people write them: -1,234.5, 1 234,5 €, (12), 7%."""

import pyarrow as pa
import pyarrow.compute as pc

MARKS = (".", ",")
CURRENCY = r"[A-Z]{0,2}\p{Sc}|\b(?:USD|EUR|GBP|CHF|JPY|CAD|AUD|SEK|NOK|DKK|PLN|INR)\b|kr\.?|zł|Kč"
GAP = r"[\p{Zs}'’]"
# Zero-padded codes and telephone numbers would not survive as numbers.
CODE = r"^(?:-?0\d|\+\d{8,}$)"


def matches(text: pa.Array, pattern: str) -> pa.Array:
    return pc.match_substring_regex(text, pattern)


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


def try_cast(values: pa.Array, to: pa.DataType) -> pa.Array | None:
    try:
        # A cast is slow to fail, so let a few values fail first.
        values[:20].cast(to)
        return values.cast(to)
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        return None
