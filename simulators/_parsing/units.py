"""Tells units from other words. Only `quantities.py` says what any of them is worth."""

import re
import unicodedata

from modco.simulators._parsing.quantities import PREFIXES

_PREFIXED = (
    "m g s A V W F H Ω ohm Ohm ohms Ohms Hz N Pa J K C T S Wb L l rad mol bar eV Nm Ah Wh VA var B Vpp "
    "Vrms Arms"
)
_PLAIN = (
    "cm dm dl hPa daN t h hr hrs min sec secs d day days yr in inch inches ft feet mil mils thou oz lb lbs lbf lbm kgf "
    "kip kips psi psig psia psf ksi msi atm torr hp gal gpm lpm cfm btu rpm rev deg degC degF degrees dB dBm dBi dBc "
    "Oe kOe MGOe Gs kGs ppm pcs pc awg eur usd gbp chf pu mho sq cu cycles"
)
_WITH_ANY_PREFIX = {prefix + unit for prefix in ("", *PREFIXES) for unit in _PREFIXED.split()}
_IN_ANY_CASE = {unit.lower() for unit in (*_PLAIN.split(), *_WITH_ANY_PREFIX) if len(unit) > 1}
_SYMBOL = re.compile(r"[%‰°$€£¥\"']")
_FACTOR = re.compile(r"\W*(?:1/[^\W\d]|10(?:\^|\*\*|[\u2070\u00b9\u00b2\u00b3\u2074-\u207b]))")
"""Any other number before a unit makes an amount of it."""
_NUMBERED = re.compile(r"[^\W\d_](?:[01]|\d\d| 1$)")
"""`V1` and `T60` are labels, as no unit has such a power."""
_IN_BRACKETS = re.compile(r"\(.*\)|\[.*\]")


def is_unit(text: str) -> bool:
    """Such as `kN`, `kg/m³` or `10^3 mm4`."""
    if re.search(r"^[^\w(\[]*\d", text) and not _FACTOR.match(text):
        return False
    text = unicodedata.normalize("NFKC", text[:40])
    plain = re.sub(r"(?i)x\s*10|\d[eE][-+]?\d|\bper\b", " ", text)
    if _NUMBERED.search(plain):
        return False
    letters = re.findall(r"[^\W\d_]+", plain)
    known = all(word in _WITH_ANY_PREFIX or word.lower() in _IN_ANY_CASE for word in letters)
    return known and bool(letters or _SYMBOL.search(text))


def may_label_a_column(cell: str) -> bool:
    """Whether the cell could stand in a row of units."""
    return not cell.strip("-\N{EN DASH}\N{EM DASH}") or bool(_IN_BRACKETS.fullmatch(cell)) or is_unit(cell)


def power_between(printed: str, wanted: str) -> int | None:
    """The power of ten from `kHz` to `Hz`; None unless they differ by a prefix alone."""
    printed, wanted = (unicodedata.normalize("NFKC", unit) for unit in (printed, wanted))
    if printed == wanted:
        return 0
    powers = {"": 0, **PREFIXES}
    for prefix, power in powers.items():
        base = wanted.removeprefix(prefix)
        # The prefix of mm2 is squared too, and `min` has none.
        if wanted.startswith(prefix) and (first := re.match(r"[^\W\d]+(?![\w^]|\*\*|[-\u2212]\d)", base)):
            other = printed.removesuffix(base) if printed.endswith(base) else None
            if other in powers and first[0] in _PREFIXED.split():
                return powers[other] - power
    return None
