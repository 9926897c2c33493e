"""From bytes to text: by what the bytes prove, or else by the code page in which they look most like a language."""

import codecs
import re
from itertools import pairwise
from typing import NamedTuple

_MARKS = {  # UTF-32's begins with UTF-16's
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CONTROLS = re.compile("[\x00-\x08\x0e-\x1b]")
_SYMBOLS = "\xa0€£¥°±µ²³×‰–—‘’“”„«»№、。（）"
_WESTERN = ("äöüß", "àâçéèêëîïôùûœ", "áéíñóúü¿¡", "áàâãçéêíóôõú", "àèéìòù", "åäöæøé", "áðéíóúýþæö")
_CENTRAL = ("ąćęłńóśźż", "áčďéěíňóřšťúůýžľôä", "áéíóöőúüű", "ăâîşţ", "čćđšž")
_SAMPLE = 2000  # words


class _CodePage(NamedTuple):
    codec: str
    name: str
    alphabets: tuple[str, ...]  # for each language, its letters beyond ASCII, as in a regular expression's brackets
    is_latin: bool = True


_CODE_PAGES = (  # of two that fit equally well, the earlier is taken
    _CodePage("cp1252", "Western European (Windows-1252)", _WESTERN),
    _CodePage("cp1250", "Central European (Windows-1250)", _CENTRAL),
    _CodePage("cp1254", "Turkish (Windows-1254)", ("çğıİöşü",)),
    _CodePage("cp1257", "Baltic (Windows-1257)", ("ąčęėįšųūž", "āčēģīķļņšūž", "äöõüšž")),
    _CodePage("cp850", "Western European (DOS 850)", _WESTERN),
    _CodePage("mac_roman", "Western European (Mac)", _WESTERN),
    _CodePage("cp1251", "Cyrillic (Windows-1251)", ("а-яёіїєґ",), is_latin=False),
    _CodePage("cp1253", "Greek (Windows-1253)", ("ά-ώ",), is_latin=False),
    _CodePage("cp1255", "Hebrew (Windows-1255)", ("א-ת",), is_latin=False),
    _CodePage("cp1256", "Arabic (Windows-1256)", ("ء-ي",), is_latin=False),
    _CodePage("cp932", "Japanese (Shift JIS)", ("ぁ-ー一-鿿",), is_latin=False),
    _CodePage("cp949", "Korean (Windows-949)", ("가-힣",), is_latin=False),
    _CodePage("gbk", "Simplified Chinese (GBK)", ("一-鿿",), is_latin=False),
    _CodePage("cp950", "Traditional Chinese (Big5)", ("一-鿿",), is_latin=False),
)


class Decoded(NamedTuple):
    text: str
    guess: str = ""  # the code page's name, if the bytes do not prove it


def decode(content: bytes) -> Decoded | None:
    """None if the bytes are not text."""
    codec = _unicode_codec(content)
    text = _decoded(content, codec)
    if text is not None:
        return Decoded(text.lstrip("\ufeff"))
    if codec != "utf-8":
        return None
    content = content.removeprefix(codecs.BOM_UTF8)
    best = None
    best_fit = -1.0
    for page in _CODE_PAGES:
        text = _decoded(content, page.codec)
        if text is not None and (fit := _fit(text, page)) > best_fit:
            best = Decoded(text, page.name)
            best_fit = fit
    return best


def _unicode_codec(content: bytes) -> str:
    for mark, codec in _MARKS.items():
        if content.startswith(mark):
            return codec
    if re.match(rb"([\t-~]\x00){2}", content):
        return "utf-16-le"
    return "utf-16-be" if re.match(rb"(\x00[\t-~]){2}", content) else "utf-8"


def _decoded(content: bytes, codec: str) -> str | None:
    try:
        text = content.decode(codec).removesuffix("\x1a")  # DOS ends a file so
    except UnicodeError:
        return None
    return None if _CONTROLS.search(text) else text


def _fit(text: str, page: _CodePage) -> float:
    """The share of the characters beyond ASCII that stand where one language of the code page could have them."""
    words = []
    for match in re.finditer("[^\x00-@[-`{-\x7f]+", text):
        if not match[0].isascii():
            words.append(match[0])
        if len(words) == _SAMPLE:
            break
    fitting = max(sum(_count(word) for word in words if _fits(word, letters, page)) for letters in page.alphabets)
    return fitting / max(sum(map(_count, words)), 1)


def _count(word: str) -> int:
    return sum(not character.isascii() for character in word)


def _fits(word: str, alphabet: str, page: _CodePage) -> bool:
    word = word.strip(_SYMBOLS)
    if word.isascii():
        return True
    if any(first.islower() and second.isupper() for first, second in pairwise(word)):
        return False
    if page.is_latin and len(word) > 2 and _count(word) == len(word):
        return False
    letters = f"a-z{alphabet}" if page.is_latin else alphabet
    return bool(re.fullmatch(f"[{letters}\xa0’–、。]+", word, re.IGNORECASE))
