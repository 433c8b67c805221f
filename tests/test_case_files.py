"""Small files of each kind that offices save. All hold the same counts, unless a test says not."""

import datetime
import os
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xlsxwriter
from hypothesis import given
from hypothesis import strategies as st
from support import codes

import denguekit as dk

PLACES = ("Ajung", "Ambulu", "São José")
COUNTS = np.array([[12, 1300, 0], [7, 25, 3], [9, 0, 41]])  # January to March 2022, by place
BY_PLACE = list(zip(PLACES, COUNTS.T.tolist(), strict=True))
LONG = [
    (place, month, count) for place, counts in BY_PLACE for month, count in enumerate(counts, 1)
]
BULAN = ["Januari", "Pebruari", "Maret"]


@pytest.fixture
def save(tmp_path):
    def write(rows, name="data.csv", separator=",", encoding="utf-8"):
        path = tmp_path / name
        sheets = rows if isinstance(rows, dict) else {"Sheet1": rows}
        if isinstance(rows, str):
            path.write_bytes(rows.encode(encoding))
        elif path.suffix == ".xlsx":
            with xlsxwriter.Workbook(path, {"default_date_format": "dd/mm/yyyy"}) as book:
                for title, cells in sheets.items():
                    sheet = book.add_worksheet(title)
                    for index, row in enumerate(cells):
                        sheet.write_row(index, 0, row)
        elif path.suffix == ".xls":
            book = pytest.importorskip("xlwt").Workbook()
            sheet = book.add_sheet("Sheet1")
            for index, row in enumerate(rows):
                for column, cell in enumerate(row):
                    sheet.write(index, column, cell)
            book.save(str(path))
        elif path.suffix == ".ods":
            pd.DataFrame(map(pd.Series, rows)).to_excel(path, header=False, index=False)
        else:
            quoted = ([f'"{c}"' if separator in str(c) else str(c) for c in row] for row in rows)
            path.write_bytes("\r\n".join(map(separator.join, quoted)).encode(encoding))
        return path

    return write


def split(count):
    return [count // 3, count - count // 3]


LAYOUTS = {
    "long": [
        ["time_period", "location", "disease_cases"],
        *([f"2022-0{m}", p, n] for p, m, n in LONG),
    ],
    "long, month names": [
        ["No", "Tahun", "Bulan", "Kecamatan", "Kasus DBD", "Meninggal", "IR"],
        *([k, 2022, BULAN[m - 1], p, n, 0, 1.5] for k, (p, m, n) in enumerate(LONG, 1)),
    ],
    "long, merged keys": [
        ["Kecamatan", "Tahun", "Bulan", "Jumlah"],
        *([p if m == 1 else "", 2022 if m == 1 else "", m, n] for p, m, n in LONG),
    ],
    "long, subtotals": [
        ["Municipio", "Año", "Mes", "Casos"],
        *(
            row
            for p, c in BY_PLACE
            for row in [
                *([p, 2022, m, n] for m, n in zip(["Ene", "Feb", "Mar"], c, strict=True)),
                [p, 2022, "Total", sum(c)],
            ]
        ),
        ["Total general", "", "", 1397],
    ],
    "long, sexes in rows": [
        ["Period", "District", "Sex", "Cases"],
        *(
            [f"{['Jan', 'Feb', 'Mar'][m - 1]}-22", p, s, k]
            for p, m, n in LONG
            for s, k in zip(["M", "F", "Total"], [*split(n), n], strict=True)
        ),
    ],
    "long, sexes in columns": [
        ["Bulan", "Desa", "Laki-laki", "Perempuan"],
        *([f"{m}/2022", p, *split(n)] for p, m, n in LONG),
    ],
    "long, diseases in rows": [
        ["Data", "Município", "Agravo", "Notificações"],
        *(
            [f"1 de {['janeiro', 'fevereiro', 'março'][m - 1]} de 2022", p, d, k]
            for p, m, n in LONG
            for d, k in (("Zika", 5), ("Dengue", n))
        ),
    ],
    "long, diseases in columns": [
        ["Date", "Region", "Malaria", "Dengue", "Total"],
        *([f"{[31, 28, 31][m - 1]}/0{m}/2022", p, 5, n, n + 5] for p, m, n in LONG),
    ],
    "long, measures in rows": [
        ["periode", "wilayah", "indikator", "nilai"],
        *(
            [202200 + m, p, i, k]
            for p, m, n in LONG
            for i, k in (("Jumlah kasus", n), ("Jumlah kematian", 1), ("CFR", 0.5))
        ),
    ],
    "months across, titles and notes": [
        ["DINAS KESEHATAN"],
        ["Kasus DBD Tahun 2022"],
        ["Provinsi", "Jawa Timur"],
        [],
        ["No", "Puskesmas", *BULAN, "Jumlah"],
        [1, 2, 3, 4, 5, 6],
        *([k, p, *(n or "-" for n in c), sum(c)] for k, (p, c) in enumerate(BY_PLACE, 1)),
        [],
        ["", "JUMLAH", 1312, 35, 50, 1397],
        ["", "Rata-rata", 437.3, 11.7, 16.7],
        ["Sumber: Dinkes 2023"],
        ["", "", "", "Jember, 3 Januari 2023"],
        ["", "Mengetahui", "", "Kepala Dinas"],
    ],
    "cases and deaths under months": [
        ["Tahun 2022"],
        ["No", "Wilayah", "Jan", "", "Feb", "", "Mar", "", "Total", ""],
        ["", "", *"PMPMPMPM"],
        *([k, p, c[0], 1, c[1], 0, c[2], 0, sum(c), 1] for k, (p, c) in enumerate(BY_PLACE, 1)),
    ],
    "sexes under months": [
        ["2022"],
        ["Kecamatan", "Jan", "", "", "Feb", "", "", "Mar", "", ""],
        ["", *["L", "P", "L+P"] * 3],
        *([p, *(k for n in c for k in (*split(n), n))] for p, c in BY_PLACE),
    ],
    "sexes only under months": [
        ["Dengue 2022"],
        ["District", "January", "", "February", "", "March", ""],
        ["", *"MFMFMF"],
        *([p, *(k for n in c for k in split(n))] for p, c in BY_PLACE),
    ],
    "year over months": [
        ["Kecamatan", 2022, "", ""],
        ["", *BULAN],
        *([p, *c] for p, c in BY_PLACE),
    ],
    "numbered months": [
        ["Tahun 2022"],
        ["Kecamatan", "Bulan", "", ""],
        ["", 1, 2, 3],
        *([p, *c] for p, c in BY_PLACE),
    ],
    "periods in headings": [
        ["", "Kasus Jan 2022", "Kasus Feb 2022", "Kasus Mar 2022"],
        *([p, *c] for p, c in BY_PLACE),
    ],
    "an unlabelled total": [
        ["Kota", "2022-01", "2022-02", "2022-03"],
        *([p, *c] for p, c in BY_PLACE),
        ["", 1312, 35, 50],
    ],
    "places across": [
        ["Bulan", *PLACES, "Total"],
        *([f"{BULAN[m]} 2022", *row, sum(row)] for m, row in enumerate(COUNTS.tolist())),
    ],
    "a table for each month": [
        row
        for m in range(3)
        for row in [
            [f"Bulan {BULAN[m]} 2022"],
            ["No", "Kecamatan", "Kasus"],
            *([k, p, c[m]] for k, (p, c) in enumerate(BY_PLACE, 1)),
            [],
        ]
    ],
    "line list": [
        ["No", "Nama", "Umur", "JK", "Kecamatan", "Tgl Lahir", "Tgl Sakit", "Tgl Masuk"],
        *(
            [k, "A", 9, "L", p, "01/01/2013", f"{1 + k % 28}/{m}/2022", "28/4/2022"]
            for p, m, n in LONG
            for k in range(n)
        ),
    ],
}


def check(result):
    assert (result.places, result.first, result.last) == (PLACES, "2022-01", "2022-03")
    assert result.counts.tolist() == COUNTS.tolist()
    assert result.warnings == []


@pytest.mark.parametrize("extension", ["csv", "xlsx"])
@pytest.mark.parametrize("rows", LAYOUTS.values(), ids=LAYOUTS)
def test_every_layout_gives_the_same_series(save, rows, extension):
    check(dk.cases(save(rows, f"data.{extension}")))


@pytest.mark.parametrize("extension", ["xls", "ods", "tsv"])
def test_other_formats(save, extension):
    check(dk.cases(save(LAYOUTS["cases and deaths under months"], f"data.{extension}", "\t")))


@given(
    st.sampled_from([rows for name, rows in LAYOUTS.items() if name != "line list"]),
    st.sampled_from(",;\t|"),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.sampled_from([str, str.upper, str.lower, " {} ".format]),
    st.integers(0, 2),
    st.booleans(),
)
def test_saving_again_changes_nothing(
    tmp_path_factory, rows, separator, encoding, spell, margin, titled
):
    rows = [["Laporan bulanan"]] * titled + [
        [""] * margin + [spell(str(cell)) for cell in row] for row in rows
    ]
    path = tmp_path_factory.mktemp("saved") / "data.csv"
    lines = (separator.join(f'"{c}"' if separator in c else c for c in row) for row in rows)
    path.write_bytes("\n".join(lines).encode(encoding))
    assert dk.cases(path).counts.tolist() == COUNTS.tolist()


def test_a_sheet_for_each_month_with_a_summary(save):
    sheets = {
        BULAN[m]: [["Kecamatan", "Kasus"], *([p, c[m]] for p, c in BY_PLACE)] for m in range(3)
    }
    sheets |= {
        "Rekap": [["Kecamatan", "Kasus"], *([p, sum(c)] for p, c in BY_PLACE)],
        "Catatan": [["Sumber: Dinkes"]],
    }
    check(dk.cases(save(sheets, "dbd 2022.xlsx")))


def test_a_sheet_for_each_place(save):
    sheets = {
        p: [["Tanggal", "Kasus"], *([datetime.date(2022, m, 1), n] for m, n in enumerate(c, 1))]
        for p, c in BY_PLACE
    }
    check(dk.cases(save(sheets, "data.xlsx")))


def test_files_and_sheets_for_each_year_join_and_a_gap_is_missing(save):
    first = save(
        {
            "2019": [["Kota", "Jumlah Kasus"], ["Malang", 5]],
            "Tahun 2020": [["Kota", "Jumlah Kasus"], ["MALANG", 6]],
        },
        "a.xlsx",
    )
    result = dk.cases(
        [
            first,
            save(
                [["Kota", "Kasus", "Penduduk"], ["Malang ", 7, "1.000.000"], ["Batu", "n/a", ""]],
                "dbd_2022.csv",
            ),
        ]
    )
    assert (result.places, result.calendar.labels) == (
        ("Malang", "Batu"),
        ("2019", "2020", "2021", "2022"),
    )
    assert result.counts[:, 0] == pytest.approx([5, 6, np.nan, 7], nan_ok=True)
    assert np.isnan(result.counts[:, 1]).all() and result.extras["population"][3, 0] == 1e6


def test_months_down_and_years_across(save):
    result = dk.cases(
        save(
            [
                ["Bulan", 2020, 2021, "Total"],
                ["Nov", 1, 3, 4],
                ["Des", 2, 4, 6],
                ["Jumlah", 3, 7, 10],
            ]
        )
    )
    assert (result.first, result.last, result.total, result.warnings) == (
        "2020-11",
        "2021-12",
        10,
        [],
    )


@pytest.mark.parametrize(
    ("cells", "expected"),
    [(["1.234", "12"], [1234, 12]), (["1,234", "-"], [1234, 0]), (["3.399,00 *", "5,00"], [3399, 5]), (["1 234", "7¹"], [1234, 7]),
     (["5.0", "1200.0"], [5, 1200]), (["nihil", "n/a"], [0, np.nan]), (["1e3", ""], [1000, np.nan])],
)  # fmt: skip
def test_spellings_of_counts(save, cells, expected):
    result = dk.cases(save([["tahun", "kasus"], [2020, cells[0]], [2021, cells[1]]], separator=";"))
    assert result.counts[:, 0] == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize("spell", ["{}-W{:02}", "{}W{}", "{} SE {}", "Minggu {1} {0}", "{}{:02}"])
def test_weeks_and_week_53(save, spell):
    result = dk.cases(
        save(
            [
                ["week", "cases"],
                *([spell.format(*w), 1] for w in ((2020, 52), (2020, 53), (2021, 2))),
            ]
        )
    )
    assert (result.calendar.labels, result.warnings) == (
        ("2020-W52", "2020-W53", "2021-W01", "2021-W02"),
        [],
    )
    assert str(result.calendar.starts[2]) == "2021-01-04"


def test_weeks_across_with_a_week_53_that_the_year_has_not(save):
    result = dk.cases(
        save(
            [["Minggu epidemiologi 2022"], ["Puskesmas", *range(1, 54)], ["Ajung", *[2, 1] * 26, 5]]
        )
    )
    assert (result.last, result.total, codes(result.findings)) == ("2022-W53", 83, ["week-53"])


def test_a_sunday_belongs_to_different_iso_and_mmwr_weeks(save):
    path = save([["patient", "onset date"], ["A", "2022-01-02"], ["B", "2022-01-19"]])
    iso, mmwr = (dk.cases(path, by="week", weeks=weeks) for weeks in ("iso", "mmwr"))
    assert (iso.first, mmwr.first, mmwr.counts[:, 0].tolist()) == (
        "2021-W52",
        "2022-W01",
        [1, 0, 1],
    )


def test_excel_dates_saved_as_numbers(save):
    assert dk.cases(save([["Tanggal", "Kasus"], [44562, 1], [44593, 2]])).calendar.labels == (
        "2022-01",
        "2022-02",
    )


def test_running_totals(save):
    own = np.random.default_rng(0).integers(0, 30, (4, 12))
    rows = [[2019 + y, m + 1, own[y, : m + 1].sum()] for m in range(12) for y in range(4)]
    result = dk.cases(save([["year", "month", "cases"], *rows]))
    assert (result.counts.ravel().tolist(), codes(result.findings)) == (
        own.ravel().tolist(),
        ["cumulative"],
    )
    revised = dk.cases(
        save([["bulan", "kasus kumulatif"], ["2022-01", 5], ["2022-02", 12], ["2022-03", 10]])
    )
    assert revised.counts.ravel().tolist() == [5, 5, 0]


RISING = [["periode", "kasus"], *([f"2022-{m:02}", m * m] for m in range(1, 13))]


@pytest.mark.parametrize(
    ("rows", "code", "flag", "options", "total"),
    [
        (
            [["date", "cases"], ["01/02/2022", 1], ["01/03/2022", 2]],
            "ambiguous-date",
            "--dates",
            {"dates": "day-first"},
            3,
        ),
        (
            [["tahun", "kasus suspek", "kasus positif"], [2022, 9, 4]],
            "ambiguous-column",
            "--column",
            {"column": "kasus positif"},
            4,
        ),
        (
            [["tahun", "Ajung", "Ambulu"], [2022, 9, 4]],
            "ambiguous-column",
            "--places-across",
            {"places_across": True},
            13,
        ),
        (
            [["tahun", "penyakit", "kasus"], [2022, "DBD", 9], [2022, "Suspek Dengue", 4]],
            "ambiguous-disease",
            "--disease",
            {"disease": "DBD"},
            9,
        ),
        (
            [["tahun", "status", "kasus"], [2022, "a", 9], [2022, "b", 4]],
            "ambiguous-duplicates",
            "--where",
            {"where": "status=b"},
            4,
        ),
        (
            [["tahun", "kasus"], [2022, 9], [2022, 4]],
            "ambiguous-duplicates",
            "--duplicates",
            {"duplicates": "sum"},
            13,
        ),
        ([["kota", "Jan", "Feb"], ["Batu", 9, 4]], "no-year", "--year", {"year": 2022}, 13),
        (RISING, "ambiguous-cumulative", "--cumulative", {"cumulative": "yes"}, 144),
        (
            [["nama", "tgl masuk", "tgl lapor"], ["A", "2022-01-31", "2022-02-01"]],
            "ambiguous-column",
            "--time-column",
            {"time_column": "tgl lapor"},
            1,
        ),
    ],
)
def test_an_ambiguous_file_stops_and_names_the_flag_that_settles_it(
    save, rows, code, flag, options, total
):
    with pytest.raises(dk.InputError) as caught:
        dk.cases(save(rows))
    assert caught.value.code == code and flag in str(caught.value.hint)
    assert dk.cases(save(rows), **options).total == total


@pytest.mark.parametrize(
    ("text", "code", "words"),
    [
        ("tahun,IR per 100.000\n2022,31", "rate-not-cases", "rate"),
        ("tahun,jumlah,satuan\n2022,31,PER 100.000 PENDUDUK", "rate-not-cases", "rate"),
        ("Angka kesakitan DBD per 100.000\nkota,2021,2022\nBatu,3,4", "rate-not-cases", "title"),
        ("Kematian akibat DBD\nkota,2021,2022\nBatu,3,4", "rate-not-cases", "title"),
        ("tahun,meninggal\n2022,3", "no-cases", "case counts"),
        ("tahun,kasus\n2021,4\n2022,2.5", "not-a-count", "row 3"),
        ("tahun,kasus\n2020,1\n2021,-4\n2022,2", "not-a-count", "row 3"),
        ("tahun,kasus\n2020,1\n2021,<5\n2022,2", "not-a-count", "row 3"),
        ("tahun,kasus\n2020,1\n2021,1,234\n2022,2", "bad-table", "row 3"),
        ("bulan,kasus\n2022-01,1\n2022-13,4\n2022-03,2", "bad-time", "row 3"),
        ('tahun,kasus\n"2020,1\n2021,2', "bad-table", "quote"),
        ("2022\nkota,Nov,Des,Jan\nBatu,1,2,3", "no-year", "one year into another"),
        ("1,2\n3,4", "no-table", "header"),
        ("", "no-table", "No table"),
        ("<html><table></table>", "not-a-table", "xlsx"),
        ("PK\x03\x04 broken", "bad-workbook", "workbook"),
    ],
)
def test_a_file_that_holds_no_counts_is_refused_with_the_cause(save, text, code, words):
    with pytest.raises(dk.InputError) as caught:
        dk.cases(save(text))
    assert caught.value.code == code and words in str(caught.value)


@pytest.mark.parametrize(
    ("rows", "code"),
    [
        ([["kota", 2021, 2022], ["A", 100, 2], ["B", 30, 4], ["Total", 130, 7]], "total-mismatch"),
        ([["kota", 2021, 2022, "Total"], ["A", 100, 2, 102], ["B", 30, 4, 35]], "total-mismatch"),
        (
            [["kota", 2021, 2022], ["A", 100, 2], ["B", 30, 4], ["Jawa Timur", 130, 6]],
            "hidden-total",
        ),
        ([["kota", 2021, 2022], ["A", 100, 2], ["B", 30, 4], ["B", 30, 4]], "repeated"),
    ],
)
def test_totals_are_checked_and_never_counted(save, rows, code):
    result = dk.cases(save(rows))
    assert (result.total, result.places, codes(result.findings)) == (136, ("A", "B"), [code])


def test_namesakes_in_different_regions_stay_apart(save):
    rows = [
        ["kabupaten", "kecamatan", "2022"],
        ["Jember", "Kota", 1],
        ["Kediri", "Kota", 2],
        ["Kediri", "Pare", 3],
        ["Kediri", "Wates", 3],
    ]
    assert dk.cases(save(rows)).places == ("Kota (Jember)", "Kota (Kediri)", "Pare", "Wates")


def test_population_and_climate_are_kept_also_from_a_file_of_their_own(save):
    counts = save("bulan;kasus;curah hujan;suhu\n2022-01;5;1.210,5;-1,5\n2022-02;6;-;27")
    result = dk.cases([counts, save("tahun,penduduk\n2022,50000", "people.csv")])
    assert list(result.extras) == ["curah hujan", "suhu", "population"]
    assert np.ravel(list(result.extras.values())) == pytest.approx(
        [1210.5, np.nan, -1.5, 27, 5e4, 5e4], nan_ok=True
    )


def test_a_workbook_that_unpacks_to_a_huge_sheet_is_refused(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "far.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write(0, 0, 1)
        sheet.write(1_000_000, 4000, 1)
    with pytest.raises(dk.InputError, match="limits"):
        dk.cases(tmp_path / "far.xlsx")


def test_written_tables_read_back_and_hold_no_formula(save, cli):
    nasty = ["=1+1", "@SUM(A1)", "{=A1}", "-2+3"]
    save([["kota", "2021", "2022"], *([name, k, ""] for k, name in enumerate(nasty))])
    outcome = cli("cases", "data.csv", "-o", "out.csv")
    assert "How it was read" in outcome.err
    assert Path("out.csv").read_text().splitlines()[:3] == [
        "time_period,location,disease_cases",
        "2021,'=1+1,0",
        "2022,'=1+1,",
    ]
    assert cli("cases", "data.csv", "-o", "out.xlsx").status == 0
    assert b"<f" not in zipfile.ZipFile("out.xlsx").read("xl/worksheets/sheet1.xml")
    assert dk.cases("out.csv").places == dk.cases("out.xlsx").places == tuple(nasty)
    assert cli("cases", "data.csv", "-o", "data.csv").status == 2


DATA = Path(os.environ.get("DENGUEKIT_DATA", "absent"))
real = pytest.mark.skipif(
    not DATA.is_dir(), reason="DENGUEKIT_DATA does not name the folder of published case files"
)


@real
@pytest.mark.parametrize(
    ("names", "expected"),
    [
        ("as-saved/DataDBD_2022.xlsx", (16, "2022-01", "2022-12", 864)),
        ("as-saved/DataDBD_202?.xlsx", (16, "2022-01", "2023-12", 1268)),
        ("as-saved/data_skdr.xlsx", (1, "2022-W01", "2023-W53", 9)),
        ("as-saved/bandung.xlsx", (1, "2018-01", "2022-12", 15883)),
        ("as-saved/diy_*.csv", (1, "2018", "2022", 10490)),
        ("as-saved/jabar_opendata.csv", (27, "2016", "2024", 249974)),
        ("as-saved/tabnet_*.csv", (296, "2018", "2021", 33478)),
        ("series/indonesia_*.csv", (34, "2010-01", "2019-12", 1130879)),
        ("series/laos_*.csv", (18, "1998-01", "2010-12", 99934)),
        ("series/san_juan_weekly_climate.csv", (1, "1990-04-30", "2013-04-23", 46454)),
        ("series/iquitos_*.csv", (1, "2000-07-01", "2013-06-25", 5115)),
    ],
)
def test_published_files(names, expected):
    result = dk.cases(sorted(DATA.glob(names)))
    assert (len(result.places), result.first, result.last, result.total) == expected


@real
def test_published_files_that_need_a_choice_or_hold_rates():
    for name, code in (
        ("mexico_semana_41.xlsx", "ambiguous-column"),
        ("bps_jabar_2022.csv", "rate-not-cases"),
    ):
        with pytest.raises(dk.InputError) as caught:
            dk.cases(DATA / "as-saved" / name)
        assert caught.value.code == code
    assert (
        dk.cases(DATA / "as-saved/mexico_semana_41.xlsx", column="casos_confirmados").total
        == 130892
    )


def test_a_population_that_is_no_number_is_said(save):
    rows = [["tahun", "kasus", "penduduk"], *([2015 + k, 9 - k, 1000] for k in range(8))]
    result = dk.cases(save([*rows, [2023, 5, "1OOO"]]))
    assert codes(result.findings) == ["not-a-number"] and "row 10" in result.warnings[0]


@pytest.mark.parametrize(
    ("name", "encoding", "expected"),
    [
        ("São José", "cp1252", []),
        ("Москва", "cp1251", ["encoding"]),
        ("Mérida", "cp850", ["encoding"]),
    ],
)
def test_names_that_look_garbled_are_a_warning(save, name, encoding, expected):
    path = save([["city", "year", "cases"], [name, 2020, 3]], encoding=encoding)
    assert codes(dk.cases(path).findings) == expected
    assert dk.cases(path, encoding=encoding).places == (name,)


@pytest.mark.parametrize(
    "text",
    [
        "month,cases\n2022-01,3\n2022-02,4" + "*" * 5000 + "x\n",
        "month,cases\n2022-01,3\n2022-02,4" + " *" * 5000 + "x\n",
        "a\nmonth,cases\nmonth,cases\nmonth,cases\n2022-01,3\n",
        "bulan\nbulan\nx\nbulan\n",
    ],
    ids=["stars", "spaced stars", "header thrice", "header alone"],
)
def test_what_fuzzing_found_is_read_or_refused(save, text):
    try:
        assert dk.cases(save(text)).total == 3
    except dk.InputError as error:
        assert "data.csv" in str(error)


def test_a_workbook_with_any_byte_of_its_directory_damaged_is_read_or_refused(save):
    path = save([["month", "cases"], ["2022-01", 3], ["2022-02", 4]], "a.xlsx")
    whole, refusals = path.read_bytes(), 0
    for position in range(len(whole) - 90, len(whole)):
        path.write_bytes(whole[:position] + b"\x7f" + whole[position + 1 :])
        try:
            assert dk.cases(path).total == 7
        except dk.InputError:
            refusals += 1
    assert refusals
