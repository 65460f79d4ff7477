"""A small copy of the figures' typeface.

Matplotlib unpacks a whole font for every PDF that embeds it, which would be half of the report's
time. Letters that the copy lacks come from the whole font.
"""

import hashlib
import os
from pathlib import Path

import matplotlib
from fontTools import subset
from matplotlib import font_manager

_FAMILY = "idma-latin"
_LETTERS = "".join(map(chr, range(32, 127))) + "−–…×·²"


def quick_families() -> list[str]:
    """For `font.family`: the copy of the current sans-serif font, and then that font itself."""
    for weight in "normal", "bold":
        whole = font_manager.findfont(
            font_manager.FontProperties(family=["sans-serif"], weight=weight)
        )
        if not whole.lower().endswith(".ttf"):  # A collection holds several faces.
            return ["sans-serif"]
        copy = str(_small_copy(Path(whole)))
        entry = font_manager.FontEntry(fname=copy, name=_FAMILY, weight=weight, size="scalable")
        if entry not in font_manager.fontManager.ttflist:
            font_manager.fontManager.ttflist.append(entry)
    return [_FAMILY, "sans-serif"]


def _small_copy(whole: Path) -> Path:
    """Kept in Matplotlib's cache, under a name that changes with the font and the letters."""
    digest = hashlib.sha256(whole.read_bytes() + _LETTERS.encode()).hexdigest()
    path = Path(matplotlib.get_cachedir(), f"{_FAMILY}-{digest[:16]}.ttf")
    if not path.exists():
        options = subset.Options(layout_features=["kern"], notdef_outline=True, glyph_names=True)
        options.drop_tables += ["FFTM", "MATH"]
        # Not `atomic`, whose temporary name is fixed: several runs may share this cache.
        subsetter, unfinished = subset.Subsetter(options), path.with_suffix(f".{os.getpid()}")
        subsetter.populate(text=_LETTERS)
        with subset.load_font(whole, options, dontLoadGlyphNames=False) as font:
            subsetter.subset(font)
            font.save(unfinished)
        unfinished.replace(path)
    return path
