"""Units in headers and cells. They are compared, and never converted."""

import re
import unicodedata

IN_A_TITLE = re.compile(
    r"(?s)(.+?)\s*(?:[(\[]\s*((?:[^()\[\]]|\([^()]*\))*?)\s*[)\]]|(?:\s/|,)\s*(\S+)"
    r"|/?(%|\xb0\s?[CFK]?|[\u2103\u2109])|/(?P<doubtful>[^\s/]+))"
)
LOOK_ALIKES = str.maketrans("\uff08\uff09\xba\u02da", "()\xb0\xb0")
SYMBOLS = """s sec second, min minute, h hr hour, d day, C celsius, F fahrenheit, K kelvin,
    m metre meter, g gram, L litre liter, mol mole, Pa pascal, N newton, V volt, A amp ampere,
    W watt, J joule, Hz hertz, ohm \u03c9, bar, % percent pct, \u20ac eur euro, $ usd dollar,
    deg \xb0 degree"""
SPELLINGS = {
    word.casefold(): entry.split()[0] for entry in SYMBOLS.split(",") for word in entry.split()
}
PREFIXES = {
    "K": "k",
    "u": "\u03bc",
    "kilo": "k",
    "milli": "m",
    "micro": "\u03bc",
    "centi": "c",
    "mega": "M",
}


def without_unit(title: str) -> tuple[str, str | None]:
    """
    >>> without_unit("Gain (measured) (dB)")
    ('Gain (measured)', 'dB')
    """
    match = IN_A_TITLE.fullmatch(title[:200].translate(LOOK_ALIKES))
    if match and match["doubtful"]:  # "time/h" has a unit, and "oil/water" has none.
        unit = spelt(match["doubtful"])
        match = (
            match
            if unit in SPELLINGS.values() or unit.lstrip("kcm\u03bc") in SPELLINGS.values()
            else None
        )
    return (match[1], match[match.lastindex or 0]) if match else (title, None)


def same_unit(first: str, second: str) -> bool:
    """Letter case counts only in a prefix, and between the metre and the molar.

    >>> same_unit("\xb0C", "degC"), same_unit("min", "Minutes"), same_unit("mOhm", "MOhm")
    (True, True, False)
    """
    return spelt(first) == spelt(second)


def spelt(unit: str) -> str:
    text = re.sub(
        r"(?i)(\xb0|deg(rees?)?)\W*(?=[cfk])",
        "",
        unicodedata.normalize("NFKC", unit.translate(LOOK_ALIKES)),
    )
    return "".join(map(symbol, re.findall(r"[^\W\d_]+|[^\s^*\xb7.()]", text)))


def symbol(word: str) -> str:
    for prefix in ("", word[0], *filter(word.startswith, PREFIXES)):
        rest = word.removeprefix(prefix)
        is_plural = len(rest) > 2 and rest[-1] in "sS" and rest.casefold() not in SPELLINGS
        singular = rest[:-1] if is_plural else rest
        if found := "M" if rest == "M" else SPELLINGS.get(singular.casefold()):
            return PREFIXES.get(prefix, prefix) + found
    return word[0] + word[1:].casefold() if word[0] in "mM" else word.casefold()
