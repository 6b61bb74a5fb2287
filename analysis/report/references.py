"""The works that a report may cite, each under the words by which its text names it."""

import importlib.util
import re
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import NamedTuple

REFERENCES = {
    "Abernethy": (
        "R. B. Abernethy and J. W. Thompson (1973). Handbook: Uncertainty in Gas Turbine "
        "Measurements. Arnold Engineering Development Center, Tennessee."
    ),
    "CoolProp": (
        "I. H. Bell, J. Wronski, S. Quoilin and V. Lemort (2014). Pure and pseudo-pure fluid "
        "thermophysical property evaluation and the open-source thermophysical property library "
        "CoolProp. Industrial & Engineering Chemistry Research 53(6), 2498–2508. "
        "doi:10.1021/ie4033999."
    ),
    "Churchill and Chu": (
        "S. W. Churchill and H. H. S. Chu (1975). Correlating equations for laminar and turbulent"
        " free convection from a horizontal cylinder. International Journal of Heat and Mass "
        "Transfer 18(9), 1049–1053."
    ),
    "Cooper": (
        "M. G. Cooper (1984). Heat flow rates in saturated nucleate pool boiling: a wide-ranging "
        "examination using reduced properties. Advances in Heat Transfer 16, 157–239."
    ),
    "Gorenflo et al. (1993)": (
        "D. Gorenflo, S. Caplanis and W. Künstler (1993). Enhanced pool boiling heat transfer to "
        "new refrigerants. Energy Efficiency in Refrigeration and Global Warming Impact, "
        "International Institute of Refrigeration, Ghent, 327–334."
    ),
    "Gorenflo and Kenning": (
        "D. Gorenflo and D. Kenning (2010). H2 Pool boiling. VDI Heat Atlas, 2nd edition, "
        "Springer, Berlin, 757–792."
    ),
    "Incropera and DeWitt": (
        "F. P. Incropera and D. P. DeWitt. Fundamentals of Heat and Mass Transfer. Wiley, New York."
    ),
    "Ivey and Morris": (
        "H. J. Ivey and D. J. Morris (1962). On the Relevance of the Vapour-Liquid Exchange "
        "Mechanism for Sub-Cooled Boiling Heat Transfer at High Pressure. UKAEA report AEEW-R137."
    ),
    "Kline and McClintock": (
        "S. J. Kline and F. A. McClintock (1953). Describing uncertainties in single-sample "
        "experiments. Mechanical Engineering 75(1), 3–8."
    ),
    "Leiner": (
        "W. Leiner (1994). Heat transfer by nucleate pool boiling: general correlation based on "
        "thermodynamic similarity. International Journal of Heat and Mass Transfer."
    ),
    "Lienhard and Dhir": (
        "J. H. Lienhard and V. K. Dhir (1973). Extended Hydrodynamic Theory of the Peak and "
        "Minimum Pool Boiling Heat Fluxes. NASA CR-2270."
    ),
    "Morgan": (
        "V. T. Morgan (1975). The overall convective heat transfer from smooth circular "
        "cylinders. Advances in Heat Transfer 11, 199–264."
    ),
    "Ribatski (2002)": (
        "G. Ribatski (2002). Análise Teórica e Experimental da Ebulição Nucleada de Refrigerantes"
        " Halogenados. Doctoral thesis, EESC, Universidade de São Paulo."
    ),
    "Ribatski and Jabardo": (
        "G. Ribatski and J. M. Saiz Jabardo. Uma correlação para o coeficiente de transferência "
        "de calor em ebulição nucleada. EESC, Universidade de São Paulo."
    ),
    "Rohsenow": (
        "W. M. Rohsenow (1952). A method of correlating heat transfer data for surface boiling of"
        " liquids. Transactions of the ASME 74, 969–976."
    ),
    "Silva (2002)": (
        "E. F. Silva (2002). Análise Experimental da Ebulição Nucleada de Hidrocarbonetos "
        "Halogenados de Baixa e Média Pressão em Tubos Horizontais. MSc thesis, EESC, "
        "Universidade de São Paulo."
    ),
    "Stelute": (
        "E. B. Stelute (2004). Efeito da Rugosidade Superficial na Ebulição Nucleada de "
        "Refrigerantes Halogenados em Tubos Horizontais. MSc thesis, EESC, Universidade de São "
        "Paulo."
    ),
    "Stephan and Abdelsalam": (
        "K. Stephan and M. Abdelsalam (1980). Heat-transfer correlations for natural convection "
        "boiling. International Journal of Heat and Mass Transfer 23, 73–87."
    ),
    "Sun and Lienhard": (
        "K. H. Sun and J. H. Lienhard (1970). The peak pool boiling heat flux on horizontal "
        "cylinders. International Journal of Heat and Mass Transfer 13, 1425–1439."
    ),
    "Zuber": (
        "N. Zuber (1958). On the stability of boiling heat transfer. Transactions of the ASME 80,"
        " 711–720."
    ),
}


class Paper(NamedTuple):
    citation: str
    reference: str


def first_surname(reference: str) -> str:
    return re.sub(r"^(\w\.[ -])+", "", reference)


def coolprop_paper(key: str) -> Paper:
    """From the bibliography that comes with CoolProp. Without an entry, from the key alone."""
    entry = re.search(rf"@\w+\{{{re.escape(key)},(.*?)\n\}}", _bibliography(), re.DOTALL)
    found = re.findall(r"^\s*(\w+)\s*=(.*)$", entry[1] if entry else "", re.MULTILINE)
    fields = {name.lower(): _without_markup(text) for name, text in found}
    if not (fields.get("author") and (year := fields.get("year", "")[:4])):
        return Paper(re.sub(r"-.*?(\d{4}).*", r" (\1)", key), "")
    names = [" ".join(name.split(",")[::-1]).split() for name in fields["author"].split(" and ")]
    first, *others = (name[-1] for name in names)
    cited = f"{first} et al." if others[1:] else " and ".join([first, *others])
    authors = ", ".join(" ".join([*(f"{w[0]}." for w in name[:-1]), name[-1]]) for name in names)
    place = " ".join(filter(None, map(fields.get, ("journal", "school", "volume"))))
    doi = f"doi:{fields['doi']}" if fields.get("doi") else ""
    parts = f"{authors} ({year})", fields.get("title"), place, doi
    return Paper(f"{cited} ({year})", " ".join(f"{p.rstrip('.')}." for p in parts if p))


@cache
def _bibliography() -> str:
    package = importlib.util.find_spec("CoolProp")
    files = Path(package.origin).parent.glob("*.bib") if package and package.origin else ()
    return "".join(file.read_text("utf-8", "replace") for file in files)


def _without_markup(text: str) -> str:
    """Accents are dropped."""
    text = re.sub(r"\\(?:[a-z]+(?=\{)|[a-z] |[^a-zA-Z&])", "", text.strip(" ,\r"))
    return re.sub(r"[{}$\\]", "", text).replace("~", " ").replace("--", "–")


def cited_in(texts: Iterable[str]) -> list[str]:
    whole = " ".join(texts)
    return [reference for words, reference in REFERENCES.items() if words in whole]
