"""Files that hold tables in a form that is not read here, and how to convert each."""

import re
from pathlib import Path

_SPREADSHEET = "open it in Excel or LibreOffice, and save it as xlsx or CSV"
_EXPORT = "export the table as CSV from the program that wrote it"
# What it is, the way to convert it, its endings, and how its content starts.
_FORMATS = [
    ("an old or protected Excel file", _SPREADSHEET, "", rb"\xd0\xcf\x11\xe0"),
    (
        "an OpenDocument file",
        _SPREADSHEET,
        ".ods .fods",
        rb"PK\x03\x04.{26}mimetype.{0,40}application/vnd\.oasis",
    ),
    ("a binary Excel file", _SPREADSHEET, ".xlsb", None),
    ("a Numbers file", "export it from Numbers as xlsx or CSV", ".numbers", None),
    (
        "a TDMS file",
        "open it in Excel with NI's TDM add-in, and save it as xlsx or CSV",
        ".tdms .tdm",
        rb"TDS[mh]",
    ),
    ("a PicoLog recording", "open it in PicoLog, and export it as CSV", ".picolog .plw", None),
    (
        "a HOBO recording",
        "open it in HOBOware or HOBOconnect, and export it as CSV",
        ".hobo .hproj .dtf",
        None,
    ),
    ("a Graphtec recording", "convert it to CSV with Graphtec's software, or on the logger", ".gbd", None),
    ("a COMSOL model", "export the table from COMSOL as text or CSV", ".mph", None),
    ("a MATLAB file", "save the table from MATLAB with writetable, as CSV", ".mat", rb"MATLAB \d\.\d MAT"),
    ("an HDF5 file", _EXPORT, ".h5 .hdf5", rb"\x89HDF"),
    ("a Parquet file", _EXPORT, ".parquet", rb"PAR1"),
    ("a PDF document", _EXPORT, ".pdf", rb"%PDF-"),
    ("a compressed archive", "unpack it, and give the table in it", ".zip .gz .7z", rb"\x1f\x8b|7z\xbc\xaf"),
    ("an HTML or XML file", _SPREADSHEET, "", rb"(?i)(?:\xef\xbb\xbf)?\s*<(?:\?xml|!doctype|html|table)"),
    ("a JSON file", _EXPORT, ".json", rb'\s*(?:\[\s*)?\{\s*"'),
]


def foreign_content(data: bytes) -> str | None:
    """The message for a file whose first bytes show another format."""
    for what, fix, _, start in _FORMATS:
        if start and re.match(start, data[:200], re.DOTALL):
            return _message(what, fix)
    return None


def foreign_ending(path: Path) -> str | None:
    """The message for a file that could not be read, if its name shows another format."""
    for what, fix, endings, _ in _FORMATS:
        if path.suffix.lower() in endings.split():
            return _message(what, fix)
    return None


def _message(what: str, fix: str) -> str:
    return f"it is {what}, which somatherm does not read; {fix}"
