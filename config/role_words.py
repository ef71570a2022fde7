"""The words by which people name a column's quantity and its role.

They are English, Spanish, Portuguese, French, Italian, German and Dutch. A pattern is searched for
in what `words_of` makes of a name.
"""

import re
import unicodedata

from drivers.recordings.cells import split_unit


def words_of(name: str) -> str:
    """A name as lower-case words, without its unit or accents.

    >>> words_of("AirTC_Avg"), words_of("Presión (hPa)"), words_of("TS1")
    ('air tc avg', 'presion', 'ts 1')
    """
    name = split_unit(name[:300])[0] or name[:300]
    letters = (c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    apart = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", "".join(letters))
    return " ".join(re.findall(r"[^\W\d_]+|\d+", apart.casefold()))


def _any(parts: str = "", whole: str = "") -> re.Pattern[str]:
    """A pattern for any of the `parts` of words, or any of the `whole` words."""
    return re.compile("|".join(filter(None, (parts, whole and rf"\b(?:{whole})\b"))))


# Not a reading of the thing itself: a summary, a setting, a total, or the logger's own state.
OTHER = _any(
    r"chill|gust|rafaga|height|quality|^extra|setpoint|batt|logger|calc|azimut|altitud|status"
    r"|sekunden|seconds|duration|\bnet|\bheat index|\bwet ?bulb|humedo|\buv|case|dome|voltage",
    r"max|min|std|sd|hi|low|run|t?set|soll|sp|p temp|ptemp|cjc?|rate|uw|samp|tx|soil|suelo|boden",
)

_FLOW = _any(r"flow|flujo|caudal|gasto|vazao|debie?t|portata|durchfluss|volumenstrom")
# The quantity that a name implies, as the unit of its roles. The first to fit wins. Those that
# map to "" are of no role with a unit.
QUANTITIES = (
    ("degC", _any(r"temp|tmp|dew|rocio|taupunkt|thermo|termo", r"t|te|tt|tc")),
    ("%", _any(r"hum|feucht|umid|vocht", r"rh|hr|rf|ur")),
    ("Pa", _any(r"press|presi|druck|druk|baro", r"bar|bp|pb")),
    ("kg/s", _any(r"mass ?flow|massenstrom|masico|massique", r"m ?dot")),
    ("L/min", _FLOW),
    ("degree", _any(r"direc[tc]i|richtung|direzione|wind ?dir|dir (viento|vento?)|angle|angulo")),
    ("", _any(r"power|potencia|leistung|puissance|energ|current|volt|index|indice")),
)

_SUN = (
    r"irr|pyrano|piran|solar|soleil|sonne|strahl|radia|rayonn|insol|\bsun|\bzon\b|\bslr|shortwave"
)
_LEVEL, _PLANE = r"hori[zs]|orizz", r"poa|plane|plano|tilt|incl|\binc\b|geneigt|ebene"
_DIFFUSE, _DIRECT = r"\bdif", r"beam|\bdire[ck]t|\bdirett|\bdir\b"


def _both(first: str, second: str) -> str:
    return rf"^(?=.*(?:{first}))(?=.*(?:{second}))"


# By role, the patterns for a name that says it, that hints at it, and that allows it.
ROLE_WORDS: dict[str, tuple[re.Pattern[str] | None, ...]] = {
    "temp_dew": (_any(r"dew|rocio|taupunkt|rosee|rugiada|orvalho|dauw"), _any("", "td|tdp")),
    "temp_air": (
        _any(r"\bt?amb|outside|outdoor|dry bulb|aussen|umgebung|buiten|exterieur|esterna"),
        _any(r"\bair|\bluft|exterior|externa", r"aria|ar|lucht|ext|text|t ?a"),
        _any(r"^(temp|temperatur[ae]?)( avg| c| f)?$", "tair"),
    ),
    "temp_inlet": (
        _any(r"inlet|entrada|entree|ingresso|eintritt|einlass|eingang|inlaat"),
        _any(r"rucklauf|return|retorno|retour|ritorno|^(t|te|temp\w*) ?(in|ent|ein)\b"),
        _any("", "in|ent|ein|ti|tfi"),
    ),
    "temp_outlet": (
        _any(r"outlet|salida|saida|sortie|uscita|austritt|auslass|ausgang|uitlaat"),
        _any(r"vorlauf|supply|mandata|impulsion|aanvoer|^(t|te|temp\w*) ?(out|sal|aus)\b"),
        _any("", "out|sal|aus|to|tfo"),
    ),
    "temp_tank": (
        _any(r"tank|tanque|deposito|acumul|accumul|ballon|cuve|serbatoio|speicher|puffer|boiler"),
        _any(r"stor(e|age)|reserv"),
    ),
    "temp_absorber": (_any(r"absor|assorb"), _any(r"[ck]oll?e[ck]?t+(o|eu)r|capt(eu|ado)r")),
    "temp_surface": (
        _any(r"surf|superf|oberflach|plate|placa|plaque|piastra|sample|muestra|amostra|campione"),
        _any(
            r"modul|panel|roof|techo|toit|tetto|dach|sheet|lamina|skin|absor|radia[td]or|emitter",
            r"ts|tp|pv|tmod|cell|wall|muro",
        ),
    ),
    "temp_cover": (
        _any(r"cover|cubierta|cobertura|copertura|abdeckung"),
        _any(r"glass?\b|vidrio|vidro|vitre|vetro|scheibe", "pane|tg"),
    ),
    "temp_outer": (_any(r"outer|(cara|face) ext|aussen(seite|flache)"), _any("", "front")),
    "temp_inner": (
        _any(r"(room|inner|inside) (face|side|surf)|(cara|face) int|innen(seite|flache)"),
        _any(r"inner", "back|rear"),
    ),
    "temp_room": (
        _any(r"room|indoor|cuarto|habitacion|stanza|raum|zimmer|kamer", "sala|piece"),
        _any(r"inside|interi|interna|innen|binnen", "int|tint"),
    ),
    "temp_sky": (_any(r"sky|cielo|ciel\b|himmel|\bceu\b"),),
    "temp_mains": (_any(r"mains|cold water|agua fria|eau froide|acqua fredda|kaltwasser"),),
    "relative_humidity": (_any(r"hum|feucht|umid|vocht", "rh|hr"), _any("", "rf|ur|h")),
    "wind_speed": (_any(r"wind|viento|anemo", "ws|vento?|vv"), _any(r"speed|veloci", "v|u")),
    "wind_direction": (_any(_both(r"wind|viento|vento?\b", r"dir|richt"), "wd"),),
    "pressure": (_any(r"baro|atm|\bair|luftdruck|station", "bp|pb"), _any(r"pres|dru", "bar")),
    "longwave_down": (
        _any(r"lwd|long ?wave|p[yi]rgeo|onda larga|langwell|gegenstrahl", "lw"),
        _any(r"infrar", "ir|el"),
    ),
    "poa_global": (
        _any(_PLANE, "gti|gt"),
        _any(rf"\bglo|{_SUN}"),
        _any("", "g|i|ir|sol|rad|sw"),
    ),
    "poa_direct": (_any(_both(_PLANE, _DIRECT), "bti|gbt"), _any("beam", "gb")),
    "poa_diffuse": (_any(_both(_PLANE, _DIFFUSE), "dti|gdt"), _any(_DIFFUSE, "gd")),
    "ghi": (_any(_LEVEL, "ghi|gh"), _any(rf"\bglo|{_SUN}")),
    "dhi": (_any(_both(_LEVEL, _DIFFUSE), "dhi"), _any(_DIFFUSE)),
    "dni": (_any(r"normal|p[yi]r[h]?eli", "dni"), _any(r"\bdire[ck]t|\bdirett", "dir")),
    "flow": (
        _FLOW,
        _any("", "vf|q|v ?dot"),
    ),
    "mass_flow": (_any(r"mass|masico|flow|flujo|caudal|debit", "m ?dot|mf"),),
    "draw": (_any(r"draw|consum|zapf|puisage"),),
    "spray": (_any(r"spray|aspers|riego|sprinkl"),),
    "pump": (_any(r"pump|bomba|pomp"), _any(r"rela[iy]|\brele\b"), _any("", "pwm")),
    "shadow": (_any(r"shad(e|ow)|sombra|ombr|schatt"),),
    "rain": (_any(r"\brain|lluvia|precip|chuva|pluie|pioggia|\bregen|niederschlag"),),
    "opening": (_any(r"damper|compuerta|klappe"),),
    "tracker_angle": (_any(_both(r"track|seguidor|suiveur|nachfuhr", r"pos|ang|winkel")),),
    "heater_flux": (_any(r"heater|calefactor|heizung"),),
}
# A name with one of these is not of the roles beside it, whatever else it says.
RULED_OUT = (
    (_any(_DIFFUSE, "dhi|dti"), ("poa_global", "poa_direct", "ghi", "dni")),
    (_any(_DIRECT, "dni|bti"), ("poa_global", "poa_diffuse", "ghi", "dhi")),
    (_any(_LEVEL, "ghi|dhi|dni"), ("poa_global", "poa_direct", "poa_diffuse")),
    (_any(_PLANE, "gti|dti|bti"), ("ghi", "dhi", "dni")),
    (_any(r"reflect|albedo|upw", "out|up"), ("poa_global", "ghi", "longwave_down")),
    (
        _any(r"room|indoor|inside|interi|innen|inlet|outlet|entrada|salida", "in|int"),
        ("temp_air", "temp_dew", "relative_humidity"),
    ),
    (_any(r"outdoor|outside|\bamb"), ("temp_outlet", "temp_inlet", "temp_surface")),
)
