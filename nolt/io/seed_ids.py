"""The seeds in one line or one cell. ``kind`` is the name of the source that they are for."""

import re

from nolt.io.bibliography.identifiers import find_dois, find_works
from nolt.io.text import BLANKS, INVISIBLE

# The forms in which each service's accounts cannot be taken for anything else. The groups make the seed.
_ACCOUNTS = {
    "github": r"(?:@|(?:https?://[^/]+|(?:www\.)?github\.com)/)([\w.\[\]-]+)(?:[/?#].*)?",
    "bluesky": r"(?:(?:https?://)?[^/]+/profile/|at://|@|(?=did:|[\w.-]+\.[^\W\d]{2,}$))([\w.:%-]+)(?:[/?#].*)?",
    "mastodon": r"(?:(?:https?://)?[^/@]+/(?:\w+/)?@|@|acct:)?([\w.-]+@[\w.:-]+)(?:[/?#].*)?"
    r"|(?:https?://)?(?P<host>[^/@]+)/(?:(?:\w+/)?@|users/)([\w.-]+)(?:[/?#].*)?|@([\w.-]+)",
}
# A company's own GitHub server has a subdomain. The other sites write a profile's address as Mastodon does.
_OTHER_PAGES = {
    "github": r"(?!github\.com/)[\w-]+\.[a-z]+/|(?!gist\.)[\w.-]+\.(github\.(com|io)|githubusercontent\.com|"
    r"(google|linkedin|wikipedia)\.\w+)/|[^/@]+/(about|apps|codespaces|collections|contact|copilot|customer-stories|dashboard|"
    r"enterprise|enterprises|events|explore|features|issues|join|login|marketplace|new|notifications|organizations|orgs|"
    r"pricing|pulls|readme|resources|search|security|settings|signup|site|solutions|sponsors|stars|team|topics|trending|users)"
    r"([/?#]|$)",
    "bluesky": r"[^/]+/profile/[^.:/%]+([/?#]|$)",
    "mastodon": r"(m\.)?(medium|youtube|tiktok|substack|twitter|x|instagram|github|linkedin)\.com/",
}
#: The sources whose ids have a known form. Any other source's id may hold blanks and commas.
STRICT_KINDS = {"openalex", *_ACCOUNTS}
_MISSING = {"NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NULL", "None", "-", "?", "\u2013", "\u2014"}
_JOINERS = "\u200c\u200d"  # Part of the spelling in Persian and in emoji.
_SEPARATORS = re.compile(r"[\s,;|]+")
_BULLET = re.compile(r"^([-*•]|\d{1,4}[.)]|\[\d{1,4}\])\s+")
_SMALL_WORDS = {"the", "of", "to", "for", "from", "my", "our", "in", "on", "by", "list", "seeds"}


def clean_seed(text: str, kind: str | None = "openalex") -> str:
    """One seed as it was pasted, without invisible characters or what surrounds its identifier.

    >>> clean_seed("https://onlinelibrary.wiley.com/doi/10.1002/asi.20591/full?x=1")
    '10.1002/asi.20591'
    >>> clean_seed("https://a.example/web/@ann", "mastodon")
    'ann@a.example'
    """
    text = visible(text)
    found = certain_seeds(text, kind) if kind in STRICT_KINDS or text.startswith("10.") else []
    return found[0] if len(found) == 1 and (kind == "openalex" or " " not in text) else text


def visible(text: str) -> str:
    if text.isascii():
        return text.strip()
    text = BLANKS.sub(" ", INVISIBLE.sub("", text)).strip().strip(_JOINERS + " ")
    bare = re.sub(f"[{_JOINERS}]", "", text)
    return bare if bare.isascii() else text


def certain_seeds(text: str, kind: str | None) -> list[str]:
    """The seeds whose form shows what they are, such as DOIs, ``@names`` and addresses of profiles."""
    if kind == "openalex":
        return find_works(text)
    if kind == "wikipedia":
        return [word for word in text.split() if re.match(r"https?://[^/]+/w", word)]
    if kind not in _ACCOUNTS:
        return find_dois(text)
    seeds = []
    for word in _words(text):
        if (match := re.fullmatch(_ACCOUNTS[kind], word)) and not is_other_page(word, kind):
            seeds.append("@".join(reversed([part for part in match.groups() if part])))
    return seeds


def is_other_page(address: str, kind: str) -> bool:
    """Whether an address has the form of a profile's, but leads to something else.

    >>> [is_other_page(page, "github") for page in ("github.com/topics/x", "x.com/ann", "git.a.org/ann")]
    [True, True, False]
    """
    return kind in _OTHER_PAGES and bool(
        re.match(_OTHER_PAGES[kind], re.sub(r"^(https?://)?(www\.)?", "", address), re.IGNORECASE)
    )


def seeds_in(text: str, kind: str | None, several: bool = True) -> list[str]:
    """All seeds in the text. Without a ``kind``, that is the text as typed.

    Args:
        several: whether plain words that stand side by side may each be a seed.
    """
    if kind is None:
        return [text] if text else []
    text = visible(text)
    if not text or text in _MISSING:
        return []
    if kind not in STRICT_KINDS:
        return _free_seeds(text, kind, several)
    text = _BULLET.sub("", text.partition(" #")[0])
    words = [word for word in _words(text) if word not in _MISSING]
    if kind == "openalex":
        per_word = [find_works(f"pmid:{word}" if re.fullmatch(r"\d{6,8}", word) else word) for word in words]
        whole = all(per_word) and not re.search("CO;2", text, re.IGNORECASE)
        return [seed for found in per_word for seed in found] if whole else find_works(text)
    certain = certain_seeds(text, kind)
    if len(certain) == len(words) or (certain and kind != "github") or _is_sentence(text):
        return certain
    if (len(words) > 1 and not several) or not all(
        re.fullmatch(r"[\w.\[\]-]+|.*[@/].*", w, re.ASCII) for w in words
    ):
        return certain
    return [seed for w in words for seed in (certain_seeds(w, kind) if re.search("[@/]", w) else [w])]


def _free_seeds(text: str, kind: str, several: bool) -> list[str]:
    """A title or a name is one seed, so the text is split only where it cannot be one."""
    certain = certain_seeds(text, kind)
    if kind == "wikipedia":
        return certain if len(certain) > 1 else [title.strip() for title in re.split("[|\t]", text) if title]
    if certain and (" " in text or text.startswith("10.")):
        return certain
    words = list(filter(None, _SEPARATORS.split(text)))
    items = re.split(r"[,;\t] *", text.strip(",;"))
    marked = all(re.match(r"\d+$|@|https?://", word) for word in words)
    listed = items == words and (len(items) > 2 or " " not in text) and "://" not in text
    return words if several and (marked or listed) else [text]


def _words(text: str) -> list[str]:
    """The words without the quotes, brackets and full stops around them. A DOI may end in a bracket."""
    words = (
        word if find_dois(word) else word.strip("\"'`()<>“”\u2018\u2019.:!")
        for word in _SEPARATORS.split(text)
    )
    return [word if word.endswith("[bot]") else word.strip("[]\"'") for word in words if word]


def _is_sentence(text: str) -> bool:
    """Whether words parted by blanks are a title or a person's name, and not a row of accounts."""
    phrases = [words for part in re.split("[,;|\t]", text) if len(words := part.split()) > 1]
    return any(words[0].istitle() or _SMALL_WORDS.intersection(words) for words in phrases)
