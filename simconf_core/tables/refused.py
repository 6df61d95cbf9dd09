"""Formats that are not read, each by name and with what to do."""

import re

from simconf_core.errors import InputError

UNPACK = "Unpack it, and choose the table."
SAVE = "Save its table as CSV or Parquet."
EXPORT = "Export the table as CSV."
REFUSED = {
    rb"\x80[\x02-\x05]|(?:\([dl]|c[\w.]+\n\w+\n)p0\n": (
        "a pickle, which is not safe to load. Save it as CSV or Parquet."
    ),
    rb"7z\xbc\xaf\x27\x1c": f"a 7z archive. {UNPACK}",
    rb"Rar!\x1a\x07": f"a RAR archive. {UNPACK}",
    rb".{257}ustar(?:\x00|  \x00)": f"a tar archive. {UNPACK}",
    rb"\x1f\x9d": f"a .Z archive. {UNPACK}",
    rb"MATLAB \d\.\d MAT-file": "a MATLAB .mat file. Save its table with writetable().",
    rb"\x89HDF\r\n\x1a\n": f"an HDF5 or netCDF file. {SAVE}",
    rb"CDF[\x01\x02\x05]": f"a netCDF file. {SAVE}",
    rb"Obj\x01": f"an Avro file. {SAVE}",
    rb"FEA1\x00": "a Feather file of version 1. Save it again with a current Arrow, or as Parquet.",
    rb"PARE\x15|PARE.{0,8}[\x00-\x08]": "an encrypted Parquet file. Save it without encryption.",
    rb"SQLite format 3\x00": f"an SQLite database. {EXPORT}",
    rb".{8}DUCK.\x00": f"a DuckDB database. {EXPORT}",
    rb"\x00\x01\x00\x00Standard (?:Jet|ACE) DB": f"an Access database. {EXPORT}",
    rb"[\x03\x30\x83\x8b].[\x01-\x0c][\x01-\x1f].{8}\x00\x00": f"a dBase table. {EXPORT}",
    rb".{40}ASCII SPSS PORT FILE": "an SPSS portable file. Save it as .sav.",
    rb".{8}ENCRYPTEDSAV": "an SPSS file with a password. Save it without one.",
    rb"\x00{12}\xc2\xea\x81\x63": "a SAS catalog of formats. Choose the .sas7bdat file.",
    rb"\*\*COMPRESSED\*\* ": "a SAS CPORT file. Restore it with PROC CIMPORT, as a .sas7bdat.",
    rb"RD[AB][23]\r?\n|A\r?\n[23]\r?\n\d{6}\r?\n\d{6}\r?\n|B\n[\x02\x03]\x00{3}": (
        "R data in the ASCII or native form. Save it with the defaults of saveRDS()."
    ),
    rb"\{\\rtf1": "an RTF document. Copy its table into a workbook.",
    rb"%PDF-": "a PDF. Save its table as CSV or xlsx.",
    rb"\x89PNG\r\n|\xff\xd8\xff": "a picture, and holds binary data. Choose the table itself.",
}


def refuse_by_name(head: bytes) -> None:
    for magic, what in REFUSED.items():
        if re.match(magic, head, re.DOTALL):
            raise InputError(f"The file is {what}")
