"""Every word that may stand in a unit, and what pint calls it.

The list is closed because pint's own reading of prefixes turns slips into other units.
"""

_US = {
    "inch": "in inch inches \" ''",
    "foot": "ft foot feet '",
    "yard": "yd yard yards",
    "gallon": "gal gals gallon gallons usgal usg",
    "kilogallon": "kgal",
    "imperial_gallon": "impgal ukgal",
    "barrel": "bbl bbls barrel barrels",
    "foot**3": "cf acf",
    "pound": "lb lbs lbm pound pounds #",
    "kilopound": "klb",
    "short_ton": "shortton shorttons",
    "long_ton": "longton longtons",
    "force_pound": "lbf",
    "lbmol": "lbmol lbmole lbmoles",
    "gpm": "gpm usgpm",
    "gph": "gph usgph",
    "gallon/second": "gps",
    "gallon/day": "gpd",
    "imperial_gallon/minute": "igpm",
    "MGD": "MGD",
    "bpd": "bpd bopd bwpd",
    "barrel/hour": "bph",
    "kilobarrel/day": "kbpd",
    "cfs": "cfs cusec",
    "cfm": "cfm acfm",
    "foot**3/hour": "cfh acfh",
    "pound/hour": "pph",
    "kilopound/hour": "kpph",
    "scf": "scf",
    "megascf": "mmscf",
    "scfm": "scfm",
    "scfh": "scfh",
    "scf/day": "scfd",
    "MMscfd": "mmscfd",
    "foot/second": "fps",
    "foot/minute": "fpm",
    "psi": "psi",
    "inH2O": "inwater",
    "ftH2O": "ftwater",
    "inHg": "inhg",
    "degF": "f degf fahrenheit ℉",
    "degR": "r degr rankine",
}
_METRIC = {
    "meter": "m meter meters metre metres",
    "centimeter": "cm centimeter centimeters centimetre centimetres",
    "millimeter": "mm MM millimeter millimeters millimetre millimetres",
    "decimeter": "dm",
    "kilometer": "km",
    "liter": "l ℓ lt ltr liter liters litre litres",
    "milliliter": "ml mL cc",
    "hectoliter": "hl",
    "kiloliter": "kl",
    "gram": "g gram grams",
    "kilogram": "kg kgs kilogram kilograms",
    "tonne": "t te tonne tonnes metricton metrictons",
    "newton": "n newton newtons",
    "kilonewton": "kn",
    "force_kilogram": "kgf",
    "mole": "mol mole moles gmol",
    "kilomole": "kmol kmole kgmol kgmole",
    "liter/second": "lps",
    "lpm": "lpm",
    "liter/hour": "lph",
    "meter**3/hour": "cmh",
    "Nm3": "normalcube",
    "Sm3": "standardcube scm",
    "kiloNm3": "kilonormalcube",
    "kiloSm3": "kilostandardcube kscm",
    "megaSm3": "mmscm",
    "Nm3/hour": "ncmh",
    "Sm3/hour": "scmh",
    "Sm3/day": "scmd",
    "kiloSm3/hour": "kscmh",
    "kiloSm3/day": "kscmd",
    "megaSm3/day": "mmscmd",
    "technical_atmosphere": "at",
    "pascal": "pa pascal pascals",
    "hectopascal": "hpa",
    "kilopascal": "kpa kilopascal kilopascals",
    "megapascal": "MPa Mpa megapascal megapascals",
    "bar": "bar bars",
    "millibar": "mbar millibar millibars",
    "millimeter_H2O": "mmwater",
    "centimeter_H2O": "cmwater",
    "meter_H2O": "mwater",
    "mmHg": "mmhg",
    "degC": "c degc celsius ℃",
    "kelvin": "k degk kelvin",
}
_SHARED = {
    "second": "s sec secs second seconds",
    "millisecond": "ms msec millisecond milliseconds",
    "minute": "min mins minute minutes",
    "hour": "h hr hrs hour hours",
    "day": "d day days",
    "radian": "rad rads radian radians",
    "degree": "deg degs degree degrees °",
    "turn": "cycle cycles cyc rev",
    "hertz": "hz hertz cps",
    "millihertz": "mHz",
    "kilohertz": "khz",
    "cpm": "cpm rpm",
    "turn/hour": "cph",
    "percent": "% percent pct",
    "dimensionless": "repeat repeats rep reps rpt rpts",
    "atm": "atm atmosphere atmospheres",
    "torr": "torr",
}


def _by_word(table: dict[str, str]) -> dict[str, str]:
    return {word: meaning for meaning, words in table.items() for word in words.split()}


US_WORDS = _by_word(_US)
METRIC_WORDS = _by_word(_METRIC)
WORDS = US_WORDS | METRIC_WORDS | _by_word(_SHARED)

_THOUSAND = "M is a thousand to some and a million to others; write the number out in"

# Case is ignored, but these are refused unless they are spelled exactly as above.
AMBIGUOUS = {
    word: advice
    for words, advice in {
        "t ton tons tph mt": "write t (1000 kg), short ton or long ton",
        "mil mils": "write mm, in or mL",
        "mbbl mbpd mbd mmbbl": f"{_THOUSAND} bbl",
        "mscf mscfd mscfh mcf mcfd mcfh": f"{_THOUSAND} scf",
        "mscm mscmd mscmh mcmd": f"{_THOUSAND} Sm3",
        "mgal mlb": f"{_THOUSAND} gal or lb",
        "mgd": "write MGD for millions of US gallons a day, or use gal/d",
        "mpa": "write MPa for megapascals",
        "mm": "write mm for millimetres",
        "ml": "write mL for millilitres, or use m3",
        "ms": "write ms for milliseconds",
        "mhz": "write mHz for millihertz",
        "nm nm3": "write Nm3 for normal cubic metres",
        "bpm": "write bbl/min",
    }.items()
    for word in words.split()
}

# Spellings of several words, or with a digit that is no power, as (pattern, replacement).
PHRASES = (
    (r"(?i)(?<=[a-z])\.(?![0-9])", " "),
    (r"(?i)\bper ?cent\b", "%"),
    (r"(?i)\bper\b", "/"),
    (r"\*\*", "^"),
    (r"[*·⋅×]", " "),
    (r"(?i)(?:°|\bdeg(?:rees?)?) *(?=(?:[cfkr]|celsius|fahrenheit|kelvin|rankine)\b)", ""),
    (r"(?i)\b(?:square|sq) *([a-z]+)", r"\1^2"),
    (r"(?i)\b(?:cubic|cu(?!sec)) *([a-z]+)", r"\1^3"),
    (r"\b[kK]N[mM]\^?3", "kilonormalcube"),
    (r"(?i)\bksm\^?3", "kilostandardcube"),
    (r"\bMM[sS][mM]\^?3", "mmscm"),
    (r"(?i)\batü", "atg"),
    (r"\bN ?[mM]\^?3", "normalcube"),
    (r"(?i)\b(?:s|std *)m\^?3", "standardcube"),
    (r"(?i)\b(us|uk|imp|short|long|metric) +(?=gal|gp|ton)", r"\1"),
    (r"(?i)\b(lb|kg|g)[ -](?=mol(?:es?)?\b)", r"\1"),
    (r"(?i)\bkg */ *(?=cm\^?2)", "kgf/"),
    (r"(?i)\blbs? */ *(?=in\^?2)", "lbf/"),
    (r'(?i)(?:"|\binch(?:es)?)(?= *(?:of +)?(?:h[2₂]o|w ?[cg]|water|hg))', "in"),
    (r"\b(mm|m) ?WS\b", r"\1water"),
    (r"(?i)\b(in|ft|mm|cm|m) *(?:of +)?(?:h[2₂]o|w ?[cg]|water(?: column)?)", r"\1water"),
    (r"(?i)\b(in|mm) *(?:of +)?hg", r"\1hg"),
)

# What a message may offer in place of a misspelt unit.
COMMON = (
    "in ft mm cm m inches feet metres in2 ft2 m2 gal bbl L m3 ft3 in3 gallons litres "
    "s min h sec hr seconds minutes hours 1/s 1/min repeats/min %/min/% rad/s rad/min Hz cpm "
    "deg rad degrees % gpm gph cfs cfm bpd MGD m3/h m3/s L/min L/s gal/min "
    "lb/s lb/min lb/h kg/s kg/h t/h Nm3/h Sm3/h scfh scfm MMscfd kmol/h gpm/min m3/h/min "
    "psig psia barg bara kPag kPaa atm psi bar mbar kPa MPa kg/cm2 inH2O mmH2O "
    "degF degC K degR ft/s m/s lb/ft3 kg/m3 lb/gal g/mol kg/kmol lb kg gal/in gal/ft L/mm"
)
