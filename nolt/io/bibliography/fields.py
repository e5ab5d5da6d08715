"""The names of a record's further fields, such as volume and keywords, in each format."""

import re

#: The columns of nolt's ``records.csv``. A record's further fields follow them.
OWN_COLUMNS = (
    *("id", "title", "abstract", "authors", "journal", "year", "doi", "pmid", "url"),
    *("origin", "included", "chance", "note", "exported_as"),
)
REASON = "exclusion_reason"
_FORMATS = ("ris", "pubmed", "wos", "endnote", "table")
# Each common field's names in those formats. A table's names are also BibTeX's.
_NAMES = {
    "type": ("TY", "PT", "DT", "0", "type itemtype documenttype referencetype typeofreference"),
    "volume": ("VL", "VI", "VL", "V", "volume vl"),
    "issue": ("IS", "IP", "IS", "N", "issue is"),
    "pages": ("SP", "PG", "BP", "P", "pages startpage pagestart bp"),
    "last_page": ("EP", "", "EP", "", "lastpage endpage pageend ep"),
    "date": ("DA", "DP", "PD", "8", "date"),
    "keywords": ("KW", "OT MH", "DE ID", "K", "keywords keyword authorkeywords manualtags"),
    "notes": ("N1", "GN", "", "Z", "notes note annote annotation"),
    "accession_number": ("AN", "", "UT", "M", "accessionnumber ut"),
    "other_urls": ("UR", "", "", "U", "otherurls urls"),
    "publisher": ("PB", "PB", "PU", "I", "publisher"),
    "issn": ("SN", "IS", "SN", "@", "issn"),
    "language": ("LA", "LA", "LA", "G", "language"),
}
_COMMON = {
    (form, tag): name
    for name, names in _NAMES.items()
    for form, tags in zip(_FORMATS, names, strict=True)
    for tag in tags.split()
}


def key_of(name: str) -> str:
    """A column's name as bare lower-case letters and digits, the form in which names are compared."""
    return re.sub("[^a-z0-9]", "", name.lower())


def field_name(form: str, name: str) -> str:
    """What nolt calls a tag of a format, or a column of a table.

    >>> [field_name(*tag) for tag in [("wos", "VL"), ("ris", "C1"), ("table", "Site"), ("table", "ID")]]
    ['volume', 'ris_C1', 'Site', 'original_id']
    """
    if form != "table":
        return _COMMON.get((form, name), f"{form}_{name}")
    is_taken = key_of(name) in map(key_of, OWN_COLUMNS)
    return _COMMON.get((form, key_of(name)), f"original_{name.lower()}" if is_taken else name)


def ris_tag(name: str) -> str | None:
    """The tag of a field, if RIS has one for it."""
    if name in _NAMES:
        return _NAMES[name][0]
    tag = re.fullmatch(r"ris_(?!TY|ID|ER)([A-Z][A-Z0-9])", name)
    return tag[1] if tag else None
