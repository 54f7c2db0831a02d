"""Words that hint at a column's role. They only choose among readings the content allows."""

import re
from functools import lru_cache

from rfq_core.data.names import fold as fold
from rfq_core.data.names import loose as loose
from rfq_core.data.names import plain as plain


def _words(text: str) -> frozenset[str]:
    return frozenset(fold(text).split())


YEAR = _words("year yr yyyy jahr année an año anio ano anno jaar år rok vuosi yıl год tahun 年")
MONTH = _words(
    "month mon mm monat mois mes mês mese maand månad måned miesiąc kuukausi ay месяц 月"
)
WEEK = _words(
    "week wk epiweek woche kw meldewoche semaine semana settimana vecka uge viikko tydzień неделя"
)
DAY = _words("day dd tag jour día dia giorno dag dzień den päivä gün день hari 日")
QUARTER = _words("quarter qtr quartal trimestre kwartaal kvartal")
HOUR = _words("hour stunde heure hora ora uur godzina час")
CALENDAR = YEAR | MONTH | WEEK | DAY | QUARTER
TIME = (
    CALENDAR
    | HOUR
    | _words(
        "t time times timepoint timestamp date dates period days weeks months years hours minute "
        "minutes seconds doy grid argvals wavelength frequency depth step zeit datum tage temps "
        "jours fecha tiempo días tempo giorni tijd tid czas aika tarih zaman дата время tanggal "
        "日期 日付 时间 時間 날짜"
    )
)
# When a value was published, which is not when it was observed.
PUBLISHED = _words(
    "release released issue issued update updated created published version vintage revision asof"
)
SUBJECT = _words(
    "subject subjects subj subjid usubjid id ids pid name names code fips iso geo entity patient "
    "participant person individual animal sample curve station site state country countries county "
    "province region district municipality city town area location place hospital school store "
    "land bundesland kreis landkreis gemeinde stadt ort kanton proband pays département dep "
    "commune ville sujet nom país estado provincia comunidad municipio ciudad cidade estación "
    "sujeto paciente nombre uf paese regione comune stazione paziente gemeente provincie kommun "
    "kommune län województwo powiat kraj alue maa ülke il страна регион область город 地区 省 "
    "国家 都道府県 지역 canton prefecture jurisdiction geography"
)
VARIABLE = _words(
    "variable variables var measure measurement metric indicator series parameter param element "
    "quantity analyte pollutant key merkmal kennzahl indikator messgröße größe indicateur mesure "
    "indicador medida variável variabile indicatore misura variabele variabel zmienna wskaźnik "
    "muuttuja mittari gösterge değişken показатель переменная 指标 变量 項目 지표"
)
VALUE = _words(
    "value values val obsvalue result reading amount estimate wert messwert valeur valor valore "
    "waarde värde verdi værdi wartość hodnota arvo érték değer значение nilai 值 数值 値 값"
)
MEASURE = _words(
    "cases deaths tests admissions confirmed recovered doses sales temperature temp rain weight "
    "height fälle todesfälle cas décès casos muertes óbitos casi decessi"
)
# Wider than MEASURE, for where most of several names must be measures.
OUTCOME = MEASURE | _words(
    "case death deceased dead died discharged hospitalized hospitalised hospitalizations inpatient "
    "icu active positive tested infected infections vaccinated incidence mortality visits rate "
    "count mobility humidity precipitation births genesen verstorben"
)
# What turns a measure into its total, rate or average.
DERIVED = _words(
    "total tot cumulative cum cumul cumulated sum per rate pct percent million thousand hundred k "
    "capita smoothed smooth avg average mean rolling moving ma new daily weekly increase"
)
KIND = _words("type kind mode status category outcome")
FACTS = _words(
    "population pop latitude lat longitude lon long lng altitude elevation einwohner bevölkerung "
    "población população popolazione"
)
STRATUM = _words(
    "sex gender age ages agegroup race ethnicity group stratum source version revision status "
    "visit replicate rep geschlecht alter altersgruppe gruppe quelle sexe âge sexo edad idade "
    "grupo fuente sesso età fascia geslacht leeftijd kön ålder płeć wiek пол возраст"
)
SEXES = _words(
    "m f w male female males females men women männlich weiblich männer frauen homme femme "
    "hommes femmes hombre mujer hombres mujeres masculino feminino maschi femmine"
)
UNIT = _words("unit units einheit unité unidad unidade unità note notes comment comments flag")
TOTAL = _words(
    "total totals sum summe gesamt insgesamt totale totaal totalt razem итого всего 合计"
)
WHOLE = _words(
    "all overall national nationwide world global alle bundesweit tous todos nacional 全国"
)
CODE = _words("id code version")
BIRTH = _words(
    "birth born dob birthdate geburt geburtsdatum naissance nacimiento nascimento nascita"
)


@lru_cache(maxsize=4096)
def tokens(name: str) -> tuple[str, ...]:
    return tuple(re.findall(r"[^\W\d_]+", fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))))


def says(name: str, words: frozenset[str]) -> bool:
    """Whether a short name starts or ends with one of the words.

    >>> says("Country/Region", SUBJECT), says("cases per day and bed", TIME)
    (True, False)
    """
    parts = tokens(name)
    return 0 < len(parts) <= 3 and not words.isdisjoint((parts[0], parts[-1], "".join(parts)))


def is_identifier(name: str) -> bool:
    """Whether a name says beyond doubt that its column names subjects, whatever it holds."""
    return loose(name) in ("subject", "subjectid", "id")


def is_one_of(name: str, words: frozenset[str]) -> bool:
    return "".join(tokens(name)) in words
