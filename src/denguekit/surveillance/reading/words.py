"""The words of case files, in Indonesian, English, Spanish and Portuguese."""

from __future__ import annotations

import re
import unicodedata
from functools import lru_cache

_MONTH_NAMES = (
    "januari january enero janeiro",
    "februari pebruari february febrero fevereiro",
    "maret march marzo marco mrt",
    "april abril",
    "mei may mayo maio",
    "juni june junio junho",
    "juli july julio julho",
    "agustus august agosto agt ags agst",
    "september septiembre setiembre setembro spt",
    "oktober october octubre outubro",
    "november nopember noviembre novembro",
    "desember december diciembre dezembro",
)
MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES, start=1)
    for name in names.split()
    for length in (3, 4, 5, None)
}


@lru_cache(maxsize=100_000)
def simple(text: str) -> str:
    """In lower case, without accents, and with words and numbers apart."""
    text = re.sub(
        r"(?<=[a-z])(?=[A-Z][a-z]|ID)", " ", text.replace("%", " percent ").replace("+", " plus ")
    )
    letters = "".join(
        c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c)
    )
    return " ".join(re.findall(r"[^\W\d_]+|\d+", letters.casefold()))


def _words(pattern: str) -> re.Pattern[str]:
    """Whole words of a simple text; a star stands for any ending."""
    return re.compile(r"\b(?:" + pattern.replace("*", "[a-z]*") + r")\b")


YEAR = _words("tahun|thn|year|yr|ano|anos? epi*|anio")
MONTH = _words("bulan|bln|month|mes")
WEEK = _words("minggu|mingguke|mgg|mg|pekan|week|wk|epiweek|yearweek|semana*|sem|se|ew")
DATE = _words("tanggal|tgl|date|fecha|data|dt|period*|waktu|time|onset")
DAY = _words("^(?:hari|day|dia)$")
ONSET = _words("onset|sakit|gejala|demam|sintoma*|sin pri|inicio|start|mulai|period*")
NOT_A_CASE_DATE = _words(
    "lahir|birth|nac*|nasc*|updat*|created|cetak|akhir|end|fin|keluar|pulang|discharge*|season"
)

PLACE = _words(
    ""
    "wilayah|daerah|lokasi|location|place|region*|area|provin*|prov|propinsi|kabupaten*|kab|kota|city|"
    "regency|kecamatan|kec|district*|distrito|puskesmas|pkm|kelurahan|desa|village|state|estado|uf|"
    "entidad|municip*|departamento|department|bairro|barrio|comuna|canton|localidad*|country|pais|"
    "county|adm|cidade|ciudad|faskes|facility|org unit"
)
CODE = _words(
    "^(?:no|nomor|nr|num|n|index|unnamed \\d+|no "
    "urut)$|id|kode|code|cod|codigo|kd|ibge|nik|fid|lat*|lon|longitude"
)
DISEASE = _words("penyakit|disease|enfermedad|padecimiento|doenca|agravo|diagnos*|evento|condition")
UNIT = _words("satuan|unit|unidad*")
PERSON = _words(
    ""
    "nama|name|nombre|nome|pasien|patient|paciente|nik|umur|usia|age|edad|idade|kelamin|jk|sexo?|gender|alamat|address|id"
)
SUBGROUP = _words("kelamin|jk|sexo?|gender|umur|usia|age|edad|idade|etaria|serot*")

CASES = _words(
    ""
    "kasus|kss|cases?|casos?|penderita|pasien|patients?|kejadian|notif*|confirm*|positif|probabl*|provave*|suspe*|sospech*|counts?"
)
DENGUE = _words("dengue|dbd|dhf|dd|dss|df|demam berdarah|denv|a 9[017]")
OTHER_DISEASE = _words(
    ""
    "malaria|tbc?|tuberc*|tuberk*|hiv|aids|kusta|lepr*|diare*|diarr*|campak|measles|tetanus|hepatit*|"
    "chikung*|cikung*|zika|pneumoni*|ispa|influenza|ili|covid|tifoid|typhoid|lepto*|rabies|ims|filaria*"
)
DEATHS = _words(
    "meninggal|mati|kematian|wafat|deaths?|died|dead|fatal|defunc*|muert*|fallec*|obitos?|mortes?"
)
RATE = _words(
    ""
    "ir|cfr|rates?|ratio|rasio|percent*|persen*|porcent*|propor*|prevalen*|tasa|taxa|coefici*|incidencia|"
    "insiden*|angka (?:kesakitan|kematian|bebas|keberhasilan)|letalidad*|mortality|abj|per "
    "\\d+|100 000|100000|"
    "100 k|density|kepadatan|rata|rerata|average|mean|promedio|media"
)
POPULATION = _words("penduduk|pddk|pend|populasi|population|pop|poblacion|populacao|habitantes")
VISITS = _words("kunjungan|visits?|consultas?|atendimentos?")
CLIMATE = _words(
    ""
    "hujan|rain*|prec|precip*|satprecip|lluvia|chuva|suhu|temp*|t(?:avg|min|max|mean)|tn|tx|dtr|kelemba*|humid*|"
    "humedad|umid*|rh|rr|ch|ss|ff|angin|wind*|viento|vento|ndvi|nino|soi|enso|sunshine|penyinaran"
)
OUTCOME = _words(
    "sembuh|recover*|dirawat|rawat|hospitali*|internad*|ditangani|treated|target|diperiksa|tested"
)
CUMULATIVE = _words("kumulatif|komulatif|kum|cumul*|acum*|ytd")
SEX = _words(
    ""
    "laki|lk|pria|perempuan|pr|wanita|males?|females?|men|women|hombres?|mujer(?:es)?|masc*|fem*|homens|mulheres"
)
AGE = _words(
    r"\d\d?(?: (?:a |to |s d )?\d\d?)?(?: plus)? (?:th|thn|tahun|years?|yrs?|anos?)|umur|usia|age|"
    r"edad|idade|^\d\d? \d\d?$"
)
TOTAL = _words(
    "total*|jumlah|jml|jlh|jum|sum|suma|soma|subtotal|ambos|l plus p|l "
    "p|semua|all|keseluruhan|rekap*"
)
TOTAL_ROW = _words(
    "(?:grand |sub |gran )?(?:total|totales|jumlah|jml|jlh|subtotal|keseluruhan|j u m l a h)|"
    "(?:sum|suma|soma|semua|ambos|todos|l plus p|t o t a l)(?: sexos| umur| kecamatan| wilayah)?$"
)
DERIVED_ROW = _words(
    "(?:rata rata|rerata|average|mean|promedio|media|median|min|max|minimum|maksimum|maximum|ir|"
    r"cfr|triwulan|tw|semester|trimestre|quarter)(?: \w{1,3})?$|angka kesakitan|incidence rate"
)
SUMMARY_SHEET = _words("rekap*|total|jumlah|summary|ringkasan|resum*|consolid*")
HEADING_WORDS = (YEAR, MONTH, WEEK, DATE, PLACE, DISEASE, CASES, DENGUE, POPULATION, TOTAL, CLIMATE)
