"""Guess the Windows code page of a text, even from a few words.

charset-normalizer tells scripts apart. It finds 'Tøebíè' as orderly as 'Třebíč', and knows only
the 26 commonest letters of a language, so whole alphabets settle which Latin page it is.
"""

import re

# Each language's letters beyond ASCII. Here and below, the commoner page comes first.
LATIN = {
    "cp1252": "àâæçéèêëîïôœùûüÿ äöüß áéíñóúü àáâãçéêíóôõúü àèéìòù åæøé åäöé áðéíóúýþæö",
    "cp1250": "áčďéěíňóřšťúůýž ąćęłńóśźż áéíóöőúüű čćđšž áäčďéíĺľňóôŕšťúýž ăâîşţ äöüß",
    "cp1254": "âçğıİîöşûü",
    "cp1257": "ąčęėįšųūž āčēģīķļņšūž äõöüšž",
}
RARITY = {"cp1252": 0, "cp1250": 0.11, "cp1254": 0.12, "cp1257": 0.12}
OTHERS = ("cp936", "cp1251", "cp932", "cp949", "cp950", "cp1253", "cp1256", "cp1255", "cp874")
# The block that each standard keeps for everyday characters, and how much a hit there says.
EVERYDAY = {
    "cp936": (rb"[\xb0-\xd7][\xa1-\xfe]", 0.8),
    "cp949": (rb"[\xb0-\xc8][\xa1-\xfe]", 0.87),
    "cp950": (rb"[\xa4-\xc6].", 0.75),
    "cp932": (rb"[\x82\x83\x88-\x98].", 0.8),
}
# The second byte of a Chinese or Japanese character may be ASCII.
WORD = re.compile(rb"(?<![A-Za-z])[A-Za-z]*+[\x80-\xff][\x40-\x7e\x80-\xff]*")
# Signs that Western text sets beside ASCII, as in £12, m³ and it’s. They tell no page from another.
SIGNS = re.compile(r"[’‘“”„–—…€™•\xa0«»°±×÷·´®©§µ]|^[£¥¿¡]|[¹²³ºª£¥¼½¾](?![^\W\d])")
# Polish ń, Hungarian ő and Czech ě, where Spanish, Portuguese and Italian have no ñ, õ or ì.
NOT_WESTERN = re.compile("(?i)ñ(?![aeiouáéíóú])|õ(?!e)|ì[a-z]")
MOST_WORDS = 300


def guess_code_page(sample: bytes) -> str:
    words = [word[:100] for word in dict.fromkeys(WORD.findall(sample))][:MOST_WORDS]
    pages = [page for page in (*LATIN, *OTHERS) if _decodes(sample, page)]
    telling = [word for word in words if not _has_only_signs(word)]
    if not telling:
        return pages[0] if pages else "cp1252"
    misfits = {page: _misfit(telling, page) for page in pages if page in LATIN}
    latin = min(misfits, key=misfits.__getitem__, default="cp1252")
    # Latin words are mostly ASCII, and the words of other scripts hardly at all.
    foreign = [word for word in telling if _is_foreign(word)]
    in_words = all(re.search(rb"[A-Za-z]", word) for word in foreign)
    if misfits and (len(foreign) < len(telling) / 3 or (in_words and misfits[latin] < 0.2)):
        return latin
    costs = {page: _cost(telling, page) for page in pages if page == latin or page in OTHERS}
    return min(costs, key=costs.__getitem__, default=latin)


def _decodes(sample: bytes, page: str) -> bool:
    try:
        sample.decode(page)
    except UnicodeDecodeError as error:
        return error.reason.startswith("incomplete")  # The sample may end inside a character.
    return True


def _has_only_signs(word: bytes) -> bool:
    text = re.sub(r"(.)\1+", r"\1", word.decode("cp1252", "replace"))
    return SIGNS.sub("", text).isascii() and not re.search(r"[^\x00-\x7f]{2}", text)


def _is_foreign(word: bytes) -> bool:
    small_letters = len(re.findall(rb"[a-z]", word))
    return word[0] > 127 and len(word) > 1 and 2 * small_letters <= len(word)


def _misfit(words: list[bytes], page: str) -> float:
    """A word is in one language. So is a file, mostly, but a list of names need not be."""
    alphabets = [set(letters + letters.upper()) for letters in LATIN[page].split()]

    def strangers(text: str) -> float:
        letters = {letter for letter in text if not letter.isascii()}
        return min(len(letters - alphabet) for alphabet in alphabets) / max(len(letters), 1)

    def is_odd(text: str) -> bool:
        return bool(strangers(text) or (page == "cp1252" and NOT_WESTERN.search(text)))

    texts = [SIGNS.sub("", word.decode(page, "replace")) for word in words]
    by_word = sum(map(is_odd, texts)) / len(texts)
    return by_word + strangers("".join(texts)) / 5 + RARITY[page]


def _cost(words: list[bytes], page: str) -> float:
    """How messy the text is in this page, and how few of its letters are common in a language."""
    from charset_normalizer import constant
    from charset_normalizer.md import mess_ratio

    text = " ".join(word.decode(page, "replace") for word in words) + " "
    letters = [letter for letter in text if not letter.isascii()]
    if page in LATIN:
        share = 1 - _misfit(words, page)
    else:
        # Bytes of another page tend to come out as capitals.
        plain = [c.lower() if word.istitle() else c for word in text.split() for c in word]
        common = [*map(set, constant.FREQUENCIES.values()), constant.COMMON_CJK_CHARACTERS]
        known = max(sum(c in each for c in plain if not c.isascii()) for each in common)
        share = (known + sum(map(str.isupper, letters)) / 3) / len(letters)
    if page in EVERYDAY:
        pattern, worth = EVERYDAY[page]
        everyday = sum(bool(re.fullmatch(pattern, c.encode(page, "replace"))) for c in letters)
        share = worth * everyday / len(letters) + (1 - worth) * share
    # The measure of mess overlooks a text of a few characters.
    return mess_ratio(text * (1 + 200 // len(text)), maximum_threshold=10) - share / 2
