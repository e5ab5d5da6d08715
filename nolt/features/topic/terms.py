"""Text to terms, in any script and without a dictionary."""

import functools
import re
import unicodedata

_STEM = 5  # letters; a cut word stands in for a stemmer, which each language would need its own of
_LONGEST = 4000  # characters that are read of one text
# Thai and Lao, Tibetan and Myanmar, Khmer, kana, Han and Hangul: a space does not end each word there.
_UNSPACED = (
    "\u0e01-\u0eff\u0f40-\u109f\u1780-\u17d3\u3041-\u30fa\u30fc-\u30ff"
    "\u3400-\u9fff\uac00-\ud7af\U00020000-\U000323af"
)


@functools.cache
def _pattern() -> re.Pattern[str]:
    """``\\w`` leaves out combining marks, which are the vowels of Indian scripts, and emoji."""
    marks = "".join(c for c in map(chr, range(0x300, 0x2000)) if unicodedata.category(c)[0] == "M")
    letter = f"[^\\W_{_UNSPACED}]"
    return re.compile(f"([{_UNSPACED}]+)|({letter}+(?:[{marks}]+{letter}*)*|[\U0001f300-\U0001faff])")


def terms(text: str) -> list[str]:
    """Words and the stems of long ones; single characters and their pairs where words run together.

    >>> terms("Neural nets 神经网")
    ['neural', 'neura-', 'nets', '神', '经', '网', '神经', '经网']
    """
    found = []
    for run, word in _pattern().findall(unicodedata.normalize("NFKC", text[:_LONGEST]).casefold()):
        if run:
            found += [*run, *(run[i : i + 2] for i in range(len(run) - 1))]
        elif len(word) >= _STEM:
            found += [word, word[:_STEM] + "-"]
        else:
            found.append(word)
    return found
