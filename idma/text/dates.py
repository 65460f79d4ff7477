"""From the text of dates to days."""

import pandas as pd

# SAS joins the time to the date with a colon: 01FEB2011:00:00:00.
_TIME = r"[T :]+\d{1,2}:\d\d(:\d\d([.,]\d+)?)? ?([AP]M)? ?(Z|[A-Z]{2,3}[TC]|[+-]\d\d(:?\d\d)?)?$"
_FORMS = ["%Y %m %d", "%d %b %Y", "%d %b %y", "%b %d %Y", "%b %d %y", "%Y %b %d"]
_WEEKDAY = r"(?i)^(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?\b"
_MONTH = r"(?i)(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"


def to_dates(cells: pd.Series, day_first: bool) -> pd.Series:
    """Days, without the time. NaT where a cell is no date in this order of day and month."""
    text = cells.str.replace(f"{_WEEKDAY}|{_TIME}", "", regex=True)
    text = text.str.replace(r"^((?:19|20)\d\d)(\d\d)(\d\d)$", r"\1 \2 \3", regex=True)
    text = text.str.replace(_MONTH, r" \1 ", regex=True)
    text = text.str.replace(r"(\d)(?:st|nd|rd|th)\b", r"\1", regex=True)
    text = text.str.replace(r"[-/.,\s]+", " ", regex=True).str.strip()
    order = "%d %m" if day_first else "%m %d"
    dates = pd.Series(pd.NaT, cells.index, "datetime64[s]")
    for form in *_FORMS, f"{order} %Y", f"{order} %y":
        dates = dates.fillna(pd.to_datetime(text, format=form, errors="coerce").dt.as_unit("s"))
    return dates
