"""What the name of a column or a dataset says: `u'^2+`, `Time [s]`, `U/U_b`, `u Re=1000`."""

import re
import unicodedata
from dataclasses import dataclass

_NUMBER = r"\d+(?:\.\d*)?(?:e[-+]?\d+)?"
_REYNOLDS = re.compile(
    rf"(?<![a-z]{{2}})re(?:ynolds)?(?:[ _]?(?:tau|b|h|d|l))?[\s=_:-]*({_NUMBER})(k\b)?"
)
_TIME = re.compile(rf"(?<![a-z])t(?:ime)?\*?\s*=\s*({_NUMBER})\s*s?\b")
_LATEX = re.compile(r"\\(?:overline|bar|langle|rangle|left|right|mathrm|mathbf|text|rm|[,;! ])")
_SYMBOLS = str.maketrans(
    {"′": "'", "’": "'", "″": "'", "‾": "", "\N{COMBINING OVERLINE}": "", "\N{MINUS SIGN}": "-"}
    | {"ε": "eps", "κ": "k", "τ": "tau", "δ": "delta", "θ": "theta", "ν": "nu", "ω": "omega"}
    | {"√": "sqrt", "∂": "d"}
    | dict.fromkeys('$\\{}<>⟨⟩"', "")
)
_RMS = re.compile(r"r\.?m\.?s\.?|sqrt|\bstd(?:ev)?\b|_std(?:ev)?\b|^sig(?:ma)?(?=[_ ]?[uvw])")
_VARIANCE = re.compile(r"(?:co)?var(?:iance)?(?![a-z])|^r(?:ey)?_?(?=[uvw]{2}(?![a-z]))")
_MEAN = re.compile(r"mean|average[d]?|avg|integrated|(?<=[uvwp])_?(?:bar|ave|av)\b")
_WALL_SCALE = re.compile(r"\(?(?:u_?(?:tau|t|\*|star)|nu/u_?tau|delta_?(?:nu|v))")
_DERIVATIVE = re.compile(r"d[a-z_+]+?/?d[txyzr]\+?")

# Each quantity's usual names, in lower case and without blanks, underscores or hyphens.
_SYNONYMS = {
    "t": "time zeit temps tempo tiempo times simulationtime physicaltime flowtime tc",
    "x": "xc xcoord xcoordinate coordx coordinatex xpos xposition positionx points0",
    "y": "yc ycoord ycoordinate coordy coordinatey ypos yposition positiony points1 1r "
    "walldistance",
    "z": "zc zcoord zcoordinate coordz coordinatez zpos zposition positionz points2",
    "r": "radius",
    "s": "distance arclength position pos coord coordinate location length height depth",
    "k": "kappa wavenumber kx ky kz k1 kmag",
    "energy": "e ek ekin ke kineticenergy energie kinenergy totalkineticenergy kinetic",
    "tke": "turbulentkineticenergy",
    "spectrum": "energyspectrum spectra spectraldensity energydensity psd",
    "dissipation": "eps epsilon varepsilon diss dissip dissipationrate totaldissipation rate "
    "decayrate kineticenergydissipationrate energydissipationrate energydissipation "
    "kineticenergydissipation kedr epst epsilont epstotal dissipationtotal dissrate",
    "dedt": "dekdt dkdt dkedt",
    "enstrophy": "zeta dzeta enst",
    "u": "ux vx u0 velx velocityx xvelocity xvel uvelocity uvel velocityu velocity0 "
    "streamwisevelocity velu",
    "v": "uy vy vely velocityy yvelocity yvel vvelocity vvel velocityv velocity1 velv",
    "w": "uz vz velz velocityz zvelocity zvel wvelocity wvel velocityw velocity2 velw",
    "ur": "vr",
    "ut": "utheta uphi vtheta",
    "velocity": "vel",
    "p": "pressure press pres pr",
    "speed": "umag velocitymagnitude magu |u|",
    "vorticity": "omega vort",
    "vorticity_x": "vorticityx omegax omx",
    "vorticity_y": "vorticityy omegay omy",
    "vorticity_z": "vorticityz omegaz omz",
    "temperature": "temp theta",
    "uu": "uxux rxx r11",
    "vv": "uyuy ryy r22",
    "ww": "uzuz rzz r33",
    "uv": "vu uxuy rxy r12 reynoldsshearstress",
    "uw": "wu uxuz rxz r13",
    "vw": "wv uyuz ryz r23",
    "urur": "",
    "utut": "",
    "uzur": "uruz",
    "production": "produc prod",
    "pressure_strain": "pstrain pressurestrain",
    "pressure_transport": "pdiff pressurediffusion pressuretransport",
    "turbulent_transport": "tdiff turbulenttransport turbulentdiffusion turbdiff",
    "viscous_transport": "vdiff viscoustransport viscousdiffusion viscdiff",
    "index": "i j n step iteration iter no id row point unnamed0",
}
_QUANTITIES = {word: name for name, words in _SYNONYMS.items() for word in (name, *words.split())}


@dataclass(frozen=True)
class Meaning:
    """A name, taken apart."""

    #: The standard name of the quantity, or None if it is not one that we know.
    quantity: str | None
    #: What is left of the name without units and marks, in lower case.
    stem: str
    #: "+" in wall units, the divisor of a ratio such as U/U_b, and otherwise empty.
    scale: str = ""
    rms: bool = False
    negated: bool = False
    reynolds: float | None = None
    time: float | None = None


def meaning(name: str) -> Meaning:
    text = _LATEX.sub("", unicodedata.normalize("NFKC", name[:200]).lower())
    text = text.replace("^\\prime", "'").replace("\\prime", "'").translate(_SYMBOLS).strip()
    text, reynolds = _take_number(_REYNOLDS, text)
    text, time = _take_number(_TIME, text)
    if re.fullmatch(_NUMBER, text):  # columns headed 100, 400, 1000
        text, reynolds = "", float(text)
    while (inner := re.fullmatch(r"\((.*)\)|\[(.*)\]", text)) and _balanced(text[1:-1]):
        text = inner[0][1:-1].strip()
    text, rms = _RMS.subn(" ", text)
    text, variance = _VARIANCE.subn(" ", text)
    text, plus = re.subn(r"_?plus|[(\[]\+[)\]]|\^?\+(?![^(\[]*[)\]].*[a-z])", "", text)
    text, mean = _MEAN.subn(" ", text)
    text = _without_units(text)
    negated = text.startswith("-")
    if _DERIVATIVE.fullmatch(compact := re.sub(r"[\s_*-]", "", text)):
        stem = compact.replace("/", "")
        return Meaning(
            _QUANTITIES.get(stem, "derivative"), stem, "", False, negated, reynolds, time
        )
    text, _, divisor = text.partition("/")
    scale = "+" if plus or _WALL_SCALE.match(divisor.strip()) else divisor.strip()
    squared = re.fullmatch(r"\W*([uvw][xyzrt]?)(?:'\)?\^?|\)?\^|\*\*)2\W*", text.replace(" ", ""))
    stem = squared[1] * 2 if squared else re.sub(r"[^\w|]|_", "", text)
    quantity = "temperature" if stem == "t" and (mean or rms) else _QUANTITIES.get(stem)
    if quantity in ("u", "v", "w", "ur", "ut") and variance:
        quantity = quantity * 2
    elif rms and quantity in ("uu", "vv", "ww", "urur", "utut"):  # sqrt(uu)
        quantity = quantity[: len(quantity) // 2]
    elif variance and quantity not in ("uu", "vv", "ww", "uv", "uw", "vw"):
        quantity, stem = "variance", f"{stem} variance"
    elif "'" in text and quantity in ("u", "v", "w", "ur", "ut", "p"):  # a lone u' is its r.m.s.
        rms = True
    return Meaning(quantity, stem, scale, bool(rms), negated, reynolds, time)


def _take_number(pattern: re.Pattern[str], text: str) -> tuple[str, float | None]:
    """The text without a parameter such as Re=1000, and the parameter's value."""
    if not (found := pattern.search(text)):
        return text, None
    rest = re.sub(r"\(\s*\)|\[\s*\]", "", text[: found.start()] + text[found.end() :])
    thousands = found.lastindex == 2
    return rest.strip(" _,:@"), float(found[1]) * (1000 if thousands else 1)


def _balanced(text: str) -> bool:
    depth = 0
    for character in text:
        depth += (character in "([") - (character in ")]")
        if depth < 0:
            return False
    return depth == 0


def _without_units(text: str) -> str:
    """Drop the brackets after a name, which hold its units or its argument: `E(k) [m³/s²]`."""
    text = re.sub(r"(?<=\w)[(\[]([012])[)\]]", r"\1", text.strip(" _"))  # velocity[0]
    text = re.sub(r"(?<=velocity)\s*[(\[]([xyzuvw])[)\]]", r"\1", text)
    text = re.sub(r"^(-?)\s*\(([^()]*)\)", r"\1\2", text)  # what is left of rms(u)
    return re.split(r"(?<=[^/])\s*[(\[]|\s+in\s|,", text, maxsplit=1)[0].strip()
