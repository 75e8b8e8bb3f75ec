"""Units of measure as people write them in headings."""

from __future__ import annotations

import re
import unicodedata
from functools import lru_cache

_SPELLINGS = {
    "W": "w watt watts va",
    "kW": "kw kva kilowatt kilowatts квт ква",
    "MW": "mw mva megawatt megawatts мвт мва",
    "GW": "gw gva gigawatt gigawatts гвт",
    "pu": "pu p/u perunit per-unit ое",
    "%": "% percent percentage pct prozent",
    "share": "share fraction cf capacityfactor",
    "ohm": "ohm ohms ω ом",
}
_NAMES = {spelling: name for name, spellings in _SPELLINGS.items() for spelling in spellings.split()}
_CURRENCIES = (
    "aed afn all amd aoa ars aud azn bam bdt bgn bhd bob brl bwp byn cad cdf chf clp cny cop crc cup czk dkk dop dzd "
    "egp etb eur fjd gbp gel ghs gtq hkd hnl hrk huf idr ils inr iqd irr isk jmd jod jpy kes kgs khr krw kwd kzt lak "
    "lbp lkr lyd mad mdl mga mkd mmk mnt mur mwk mxn myr mzn nad ngn nio nok npr nzd omr pab pen pgk php pkr pln pyg "
    "qar ron rsd rub rwf sar sdg sek sgd thb tjs tmt tnd try ttd twd tzs uah ugx usd uyu uzs ves vnd xaf xof yer zar "
    "zmw rmb (?:us)?dollars? euros? pounds? francs? rupees? yen yuan rand reais kr fr sfr rs rp zł kč руб грн 元 円 원"
)
_CURRENCY = rf"(?:(?:us|au?|ca?|r|s|nz|hk|nt|mx)?\$|[¢-¥₠-₿฿](?<!¢)|{'|'.join(_CURRENCIES.split())})"
_PRICE_YEAR = r"(?:,?(?:19[5-9]\d|20[0-9][1-9]|20[1-9]0)(?:prices)?)?"
_MONEY = re.compile(rf"{_PRICE_YEAR}{_CURRENCY}?{_PRICE_YEAR}(?P<per>(?:(?:/|per)[a-z]+?)*)(?:pa)?")
_MULTIPLE_WORDS = "thousands?|millions?|billions?|millionen|millones|milliers|tausend|mio|mln|mrd|bn|tsd|тыс|млн|млрд"
_MULTIPLE = rf"(?:{_MULTIPLE_WORDS}|[kmgbt]|m[mn]|lakhs?|crores?|万|[x×*]?(?:1?[',]?000s?)+|[x×*]?(?:10\^?|1e)[369])"
_OTHER = re.compile(
    rf"(?:{_MULTIPLE}(?:of)?{_CURRENCY}?|{_CURRENCY}{_MULTIPLE}|{_CURRENCY}|ct|cents?|¢|(?=/|per))(?:(?:/|per)[a-z]+)?"
    r"|[kmgt]?wh|[km]?var|k?a|kv|‰|(?:ohms?|ω|pu|%)/\w+"
)
_MONEY_IN_BULK = re.compile(
    rf"(?<!\w)(?:(?:{_MULTIPLE_WORDS})(?!\w)|{_MULTIPLE} ?(?:[$€£¥]|(?:usd|euros?|eur|gbp|chf)(?!\w))"
    r"|[$€£¥] ?(?:[km]|'?000s?)(?!\w))",
    re.IGNORECASE,
)
_NOT_MEGAWATTS = re.compile(
    r"(?<!\w)(?:[kg]w|p\.?u|per[ -]unit|per ?cent(?:age)?|capacity factors?)(?!\w)|(?<!\d)(?<!\d )%", re.IGNORECASE
)
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]$")
_BOUNDARY = re.compile(r"(?<=[\s_,/:-])|(?=[/%‰$€£¥])|(?<=[a-z])(?=[A-Z])|(?<=\d)(?=[^\W\d])")
_LONGEST = 40


def _plain(unit: str) -> str:
    unit = re.sub(r"^[\s(\[]*(?:in|en)[\s_]", "", unicodedata.normalize("NFKC", unit).casefold())
    return re.sub(r"[\s_.()\[\]]", "", unit)


def unit_name(unit: str) -> str:
    """The standard spelling, such as "MW", "pu" or "%", or "" for another unit."""
    return _NAMES.get(_plain(unit), "")


def same_unit(a: str, b: str) -> bool:
    return (unit_name(a) or _plain(a)) == (unit_name(b) or _plain(b))


def money_per(unit: str) -> set[str] | None:
    """{"mwh"} for "CHF/MWh". None unless the unit is one of a currency: thousands and millions are not."""
    found = _MONEY.fullmatch(_plain(unit)) if len(unit) <= _LONGEST else None
    return set(re.split(r"/|per", found["per"])) - {""} if found else None


def is_unit(text: str) -> bool:
    plain = _plain(text) if len(text) <= _LONGEST else ""
    return bool(plain) and not plain.isdigit() and (plain in _NAMES or bool(_OTHER.fullmatch(plain)))


def money_in_bulk(text: str) -> str:
    """The words of a title that speak of thousands or millions, such as "M$", or ""."""
    found = _MONEY_IN_BULK.search(text[:1000])
    return found[0] if found else ""


def other_power(text: str) -> str:
    """The words of a title that speak of power in another unit than MW, or ""."""
    found = None if re.search(r"\bMW\b", text) else _NOT_MEGAWATTS.search(text)
    return found[0] if found else ""


def split_unit(heading: str) -> tuple[str, str]:
    """ "Capacity (MW)" as ("Capacity", "MW"), and "X %" as ("X", "%")."""
    heading = unicodedata.normalize("NFKC", heading)
    found = _BRACKETS.search(heading)
    stem, unit = (heading[: found.start()], found[1].strip()) if found else (heading, "")
    # Headings are compared by their letters and digits, which would lose these signs.
    if sign := re.search("[%‰]", stem):
        return stem.replace(sign[0], "").strip(), unit if unit == sign[0] else f"{sign[0]} {unit}".strip()
    return stem, unit


@lru_cache(maxsize=4096)
def suffixes(heading: str) -> tuple[tuple[str, str], ...]:
    """Each way to take a heading as a name and a unit, with brackets or without: "x_pu", "Cost in M$"."""
    if not re.search(r"[^\W\d]", heading):
        return ()
    start = max(1, len(heading) - _LONGEST)
    cuts = [found.start() for found in _BOUNDARY.finditer(heading, start)]
    ways = [split_unit(heading), *((heading[:cut], heading[cut:]) for cut in cuts if len(heading[cut:]) > 1)]
    ways += [(heading[:-1], heading[-1])] * (unit_name(heading[-1]) == "ohm")
    return tuple((stem, unit.strip()) for stem, unit in ways if is_unit(unit) and not _only_separates(unit))


def _only_separates(unit: str) -> bool:
    """The slash of "P / MW" and "Cost / EUR", as opposed to that of "Cost / MWh" and "Cost / a"."""
    return unit[0] == "/" and is_unit(unit[1:]) and not re.fullmatch(r"/(.?wh|a)", _plain(unit))
