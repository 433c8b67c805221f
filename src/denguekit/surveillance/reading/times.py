"""Years, months, weeks and dates, as cells, headings and titles spell them."""

from __future__ import annotations

import datetime
import re
from typing import NamedTuple

from denguekit.surveillance.reading import words
from denguekit.surveillance.reading.numbers import bare

_YEAR = r"(?:19|20)\d\d"
_CLOCK = re.compile(
    r"[ T]\d{1,2}[:.]\d\d(?:[:.]\d\d(?:\.\d+)?)? ?(?:[AaPp][Mm]|Z|UTC|WIB|[-+]\d\d:?\d\d)?$"
)
_WEEK_WORD = (
    r"(?:epi )?(?:minggu|mgg|mg|pekan|week|wk|w|semana|sem|se|s|ew|epiweek)(?: ke| epidemiologica)?"
)
_FILLERS = re.compile(
    r"\b(?:de|del|of|st|nd|rd|th|tahun|thn|year|ano|bulan|month|mes|senin|selasa|rabu|kamis|jumat|sabtu"
    r"|(?:mon|tues|wednes|thurs|fri|satur|sun)day|mon|tue|wed|thu|fri|sat|sun)\b"
)
_EXCEL_ZERO = datetime.date(1899, 12, 30)


class When(NamedTuple):
    """Each part is 0 where it is not given."""

    year: int = 0
    month: int = 0
    week: int = 0
    day: int = 0

    def over(self, other: When) -> When:
        return When(*(own or theirs for own, theirs in zip(self, other, strict=True)))


NEVER = When()


def _full_year(digits: str) -> int:
    year = int(digits)
    if len(digits) == 2:
        return year + (2000 if year <= datetime.date.today().year % 100 + 1 else 1900)
    return year if 1900 <= year <= 2099 else 0


def _date(year: int, month: int, day: int) -> When:
    try:
        return When(datetime.date(year, month, day).year, month, 0, day)
    except ValueError:
        return NEVER


def _part_of(year: int, number: int, unit: str) -> When:
    if unit == "week":
        return When(year, week=number) if 1 <= number <= 53 else NEVER
    return When(year, month=number) if 1 <= number <= 12 else NEVER


def read_time(text: str, unit: str = "", day_first: bool = True) -> When:
    """A cell that is a time and nothing else. `unit` is what its heading calls it."""
    text = bare(text) if not text[-1:].isdigit() else text
    text = re.sub(
        r"(?<=^\d{4}-\d\d-\d\d) ?(?:/|to|-) ?\d{4}-\d\d-\d\d$",
        "",
        _CLOCK.sub("", text) if ":" in text else text,
    )
    text = re.sub(
        r"^(\d+)[.,]0+$",
        r"\1",
        re.sub(r"^([12])[., ](\d{3})$", r"\1\2", text) if unit == "year" else text,
    )
    plain = " ".join(_FILLERS.sub(" ", words.simple(text)).split())
    parts = plain.split()
    if match := re.fullmatch(rf"(?:({_YEAR}) )?{_WEEK_WORD} (\d\d?)(?: ({_YEAR}))?", plain):
        return _part_of(int(match[1] or match[3] or 0), int(match[2]), "week")
    if match := re.fullmatch(rf"(?:({_YEAR}) )?m (\d\d?)", plain):  # M for month, or for minggu
        return _part_of(
            int(match[1] or 0), int(match[2]), "week" if unit == "week" or not match[1] else "month"
        )
    months, digits = (
        [words.MONTHS[p] for p in parts if p in words.MONTHS],
        [p for p in parts if p.isdecimal()],
    )
    if (
        len(months) + len(digits) != len(parts)
        or len(months) > 1
        or not 0 < len(parts) <= 3
        or max(map(len, digits), default=0) > 8
    ):
        return NEVER
    if months:
        return _with_month_name(months[0], digits, parts[0].isdecimal())
    return _from_digits(digits, unit, day_first)


def _with_month_name(month: int, digits: list[str], digits_first: bool) -> When:
    if not digits or (digits_first and digits[0].lstrip("0") == str(month) and len(digits) == 1):
        return When(month=month)
    if len(digits) == 1:
        year = _full_year(digits[0])
        return When(year, month) if year else NEVER
    day, written = digits[::-1] if len(digits[0]) == 4 else digits
    return _date(_full_year(written), month, int(day))


def _from_digits(digits: list[str], unit: str, day_first: bool) -> When:
    first = digits[0]
    if len(digits) == 1:
        if len(first) == 4 or (unit == "year" and len(first) == 2):
            return When(_full_year(first))
        if len(first) <= 2:
            return _part_of(0, int(first), unit) if unit in ("week", "month") else NEVER
        if len(first) == 5:
            date = _EXCEL_ZERO + datetime.timedelta(int(first))
            return (
                _date(date.year, date.month, date.day)
                if unit and 1950 <= date.year <= 2099
                else NEVER
            )
        digits = (
            [part for part in (first[:4], first[4:6], first[6:]) if part]
            if unit and len(first) in (6, 8)
            else []
        )
    if len(digits) == 2:
        year, number = digits if len(digits[0]) == 4 else digits[::-1]
        return (
            _part_of(_full_year(year), int(number), unit)
            if len(year) == 4 and _full_year(year)
            else NEVER
        )
    if len(digits) != 3:
        return NEVER
    year, month, day = (
        digits if len(digits[0]) == 4 else (digits[2], *digits[:2][:: -1 if day_first else 1])
    )
    return _date(_full_year(year), int(month), int(day))


def split_time(heading: str, unit: str = "") -> tuple[When, str]:
    """The time in a heading such as "Kasus Jan 2022", and the words that are left."""
    if (whole := read_time(heading, unit)) != NEVER:
        return whole, ""
    parts = words.simple(heading).split()
    for length in range(min(4, len(parts) - 1), 0, -1):
        for time, rest in ((parts[-length:], parts[:-length]), (parts[:length], parts[length:])):
            when = read_time(" ".join(time))
            if when != NEVER and not (
                rest[0].isdecimal() or rest[-1].isdecimal() or words.RATE.search(" ".join(time))
            ):
                return when, " ".join(rest)
    return NEVER, " ".join(parts)


def time_in_title(title: str) -> When:
    """The year and the month or week in a title or a name, where it has only one of each."""
    plain = words.simple(title)
    months = "|".join(words.MONTHS)
    # A whole date tells when the file was made, not what it is about.
    undated = re.sub(
        rf"\b(?:\d\d? (?:de )?(?:{months}|\d\d?) (?:de )?{_YEAR}|{_YEAR} \d\d \d\d)\b", " ", plain
    )
    years = set(re.findall(rf"\b{_YEAR}\b", undated))
    named = {
        words.MONTHS[word]
        for word in undated.split()
        if word in words.MONTHS and word not in ("set", "out")
    }
    named |= {int(n) for n in re.findall(rf"\b(?:{_YEAR}|bulan) (0[1-9]|1[0-2])\b", undated)}
    weeks = set(re.findall(r"\b(?:minggu|week|semana)(?: ke)? (\d\d?)\b", undated))
    if re.search(r"\b(?:s d|sampai|hingga|until|through|hasta|ate)\b", undated):
        named = weeks = set()
    year, month, week = (
        int(found.pop()) if len(found) == 1 else 0 for found in (years, set(named), set(weeks))
    )
    return When(year, 0 if week else month, week if week <= 53 else 0)
