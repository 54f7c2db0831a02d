"""Text to numbers, whichever marks the writer used for decimals and thousands."""

from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rfq_core.arrays import Array, Mask

_GAP_MARKS = ". .. ... … - -- --- – — − : ? \\n <na> #n/a #na #nv n/a n.a. n.a n/d n.d. k.a."
MISSING = frozenset(
    ["", *_GAP_MARKS.split(), "na", "nan", "nat", "null", "none", "nil", "missing", "nd"]
)

# Eurostat's letters and the usual signs for a footnote, after a number or the mark of a gap.
_FLAGGED = r"^(-?[\d.,]*\d|:)( [bcdefinprsuz]{1,3}| ?[(\[][a-z]{1,3}[)\]]| ?[*†‡]{1,2})$"
# Digits with no letters, slashes or dashes among them.
_HOPEFUL = r"^[^a-zA-Z\d]*\d[^a-zA-Z/:-]*([eE][+-]?\d+|-)?$"
_NARROW = {wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)}
_EXPONENT = r"([eE][+-]?\d+)?$"
_WITH_POINT = r"^-?((\d+|[1-9]\d{0,2}(,\d{2,3})*,\d{3})(\.\d*)?|\.\d+)" + _EXPONENT
_WITH_COMMA = r"^-?((\d+|[1-9]\d{0,2}(\.\d{3})+)(,\d*)?|,\d+)" + _EXPONENT
_TWO_WAYS = r"^[+-]?[1-9]\d{0,2}[.,]\d{3}$"
_CLEANING = (
    (r"^'|^=\"|\"$", ""),
    (r"[−–‐]", "-"),
    (r"^([-(]?)[$€£¥]\pZ*|\pZ*[%$€£¥]$", r"\1"),
    (r"^\(([\d.,\pZ]+)\)$|^([\d.,]+)-$", r"-\1\2"),
    (r"^\+", ""),
)
_SPACED = r"^-?\d{1,3}([\pZ'’]\d{3})+([.,]\d*)?$"


@dataclass(frozen=True)
class Numbers:
    """A column read both ways. The two differ only in cells such as 1,234 or 1.234.

    `bad` marks cells that are neither numbers nor gaps, and `marks` holds the decimal marks
    that some cell proves. `flagged` marks numbers such as `104 p`, if there are any.
    """

    with_point: Array
    with_comma: Array
    bad: Mask
    marks: frozenset[str] = field(default_factory=frozenset)
    flagged: Mask | None = None

    @property
    def two_ways(self) -> Mask:
        if self.with_point is self.with_comma:
            return np.zeros(len(self.bad), bool)
        return (self.with_point != self.with_comma) & ~np.isnan(self.with_point)


def parse_numbers(cells: pa.Array) -> Numbers:
    if pa.types.is_floating(cells.type):
        return _finite(cells.to_numpy(zero_copy_only=False), frozenset())
    if not pa.types.is_dictionary(cells.type):
        if plain := _parse_plain(cells):
            return plain
        cells = cells.dictionary_encode()
    # The last entry stands for the empty cells.
    distinct = _parse_spelled(pa.concat_arrays([cells.dictionary, pa.array([""], pa.string())]))
    codes = cells.indices.fill_null(len(cells.dictionary)).to_numpy()
    with_point = distinct.with_point[codes]
    with_comma = distinct.with_comma[codes] if distinct.two_ways.any() else with_point
    flagged = None if distinct.flagged is None else distinct.flagged[codes]
    return Numbers(with_point, with_comma, distinct.bad[codes], distinct.marks, flagged)


def characters(cells: pa.Array) -> np.ndarray:
    """The bytes of a text array and of the one it was cut from, for quick first checks."""
    return np.frombuffer(cells.buffers()[2] or b"", np.uint8)


def _finite(values: Array, marks: frozenset[str]) -> Numbers:
    bad = np.isinf(values)
    if bad.any():
        values = np.where(bad, np.nan, values)
    return Numbers(values, values, bad, marks)


def _parse_plain(cells: pa.Array) -> Numbers | None:
    """The fast way, for numbers as programs write them."""
    try:
        cells[:20].cast(pa.float64())  # A failing cast is slow, so try a few cells first.
        values = cells.cast(pa.float64()).to_numpy(zero_copy_only=False)
    except pa.ArrowInvalid:
        return None
    if not (characters(cells) == ord(".")).any():
        return _finite(values, frozenset())
    pointed = cells.filter(pc.match_substring(cells, "."))
    if not len(pointed):
        return _finite(values, frozenset())
    if _matches(pointed[:1000], _TWO_WAYS).all():
        return None
    return _finite(values, frozenset("."))


def _parse_spelled(texts: pa.Array) -> Numbers:
    if (flagged := _matches(texts, _FLAGGED)).any():
        bare = _parse_spelled(pc.replace_substring_regex(texts, _FLAGGED, r"\1"))
        return replace(bare, flagged=flagged & ~np.isnan(bare.with_point))
    missing = pc.is_in(pc.utf8_lower(texts), pa.array(sorted(MISSING)))
    missing = missing.to_numpy(zero_copy_only=False)
    if (characters(texts) == 0xEF).any():  # The first byte of a full-width digit.
        texts = pa.array([text.translate(_NARROW) for text in texts.to_pylist()], pa.string())
    hopeful = _matches(texts, _HOPEFUL)
    if not hopeful.any():
        truth = pc.index_in(pc.utf8_lower(texts), pa.array(["false", "true"]))
        values = truth.cast(pa.float64()).to_numpy(zero_copy_only=False)
        return Numbers(values, values, ~missing & np.isnan(values))
    if _matches(texts.filter(hopeful), r"[^\d.,eE-]|-$").any():
        for pattern, replacement in _CLEANING:
            texts = pc.replace_substring_regex(texts, pattern, replacement)
        joined = pc.replace_substring_regex(texts, r"[\pZ'’]", "")
        texts = pc.if_else(pc.match_substring_regex(texts, _SPACED), joined, texts)

    with_point = _cast(pc.replace_substring(texts, ",", ""), _matches(texts, _WITH_POINT))
    swapped = pc.replace_substring(pc.replace_substring(texts, ".", ""), ",", ".")
    with_comma = _cast(swapped, _matches(texts, _WITH_COMMA))
    by_point, by_comma = np.isfinite(with_point), np.isfinite(with_comma)
    proofs = {".": by_point & ~by_comma, ",": by_comma & ~by_point}
    with_point = np.where(by_point, with_point, np.where(by_comma, with_comma, np.nan))
    with_comma = np.where(by_comma, with_comma, with_point)
    bad = ~by_point & ~by_comma & ~missing
    marks = frozenset(mark for mark, proof in proofs.items() if proof.any())
    return Numbers(with_point, with_comma, bad, marks)


def _matches(texts: pa.Array, pattern: str) -> Mask:
    return pc.match_substring_regex(texts, pattern).to_numpy(zero_copy_only=False)


def _cast(texts: pa.Array, valid: Mask) -> Array:
    return pc.if_else(valid, texts, None).cast(pa.float64()).to_numpy(zero_copy_only=False)


def number_text(number: float) -> str:
    """Spell a stored number so that no decimal mark can change its value.

    >>> number_text(12.0), number_text(0.25), number_text(1.234)
    ('12', '0.25', '1.2340')
    """
    text = repr(float(number)).removesuffix(".0")
    whole, _, fraction = text.lstrip("-").partition(".")
    two_ways = len(fraction) == 3 and len(whole) <= 3 and whole != "0"
    return text + "0" if two_ways else text
