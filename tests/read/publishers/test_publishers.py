"""Each publisher's layout, with made-up places and numbers."""

import numpy as np
import pytest

from spixr import SpixrError, SpixrWarning, read_fertility, read_mortality, read_population

UN = "LocID,ISO3_code,ParentID,Location,Variant,Time,MidPeriod,AgeGrp,AgeGrpStart,AgeGrpSpan"


def un_csv(columns, *rows):
    return "\n".join([f"{UN},{columns}", *rows])


UN_POPULATION = un_csv(
    "PopMale,PopFemale,PopTotal",
    "900,,0,World,Medium,2020,2020,0,0,1,407.389,2,409.389",
    "900,,0,World,Medium,2020,2020,1+,1,-1,3,4,7",
    '4,ATL,900,"Atlantis, Republic of",Medium,2020,2020,0,0,1,0.001,0.002,0.003',
    '4,ATL,900,"Atlantis, Republic of",Medium,2020,2020,1+,1,-1,0.3,0.4,0.7',
)


def hmd(what, header, *rows):
    title = f"Atlantis, {what}\tLast modified: 01 Jan 2020;  Methods Protocol: v6 (2017)"
    return "\n".join([title, "", f"  Year   Age   {header}", *(f"  {row}" for row in rows), ""])


def by_sex(what, a, b, year="2000"):
    return hmd(what, "Female Male Total", f"{year} 0 {a} {a} .", f"{year} 1+ {b} {b} .")


def test_un_csv(write):
    result = read_population(write(UN_POPULATION, "WPP2024_PopulationBySingleAgeSex.csv"))
    assert result.dims == ("region", "sex", "time", "age")
    assert result.sel(sex="male", time=2020).values.tolist() == [[1, 300], [407389, 3000]]
    assert result.region_code.values.tolist() == [4, 900]
    assert result.iso3.values.tolist() == ["ATL", ""]
    assert result.is_aggregate.values.tolist() == [False, True]
    assert result.attrs["reference_date"] == "mid-year"


def test_un_files_with_the_same_columns_are_told_apart_by_name(write):
    january = write(UN_POPULATION, "WPP2024_Population1JanuaryBySingleAgeSex.csv")
    assert read_population(january).attrs["reference_date"] == "start-of-year"
    assert "reference_date" not in read_population(write(UN_POPULATION, "renamed.csv")).attrs
    exposure = write(UN_POPULATION, "WPP2024_PopulationExposureBySingleAgeSex.csv")
    assert list(read_mortality(exposure)) == ["exposure"]


def test_un_layout_already_in_persons_is_caught(write):
    path = write(UN_POPULATION.replace("407.389", "70000000"))
    with pytest.raises(SpixrError, match="--scale 1"):
        read_population(path)


def test_un_names_without_the_layout(write):
    text = "LocID,Location,Time,Age,PopTotal\n4,Atlantis,2020,0,{}\n4,Atlantis,2020,1,20\n"
    assert read_population(write(text.format(10))).values.ravel().tolist() == [10, 20]
    with pytest.raises(SpixrError, match="--scale 1000"):
        read_population(write(text.format(10.125)))


def test_un_fertility_and_variants(write):
    rows = [
        f"4,ATL,900,Atlantis,{variant},2020-2025,2023,{age}-{age + 4},{age},5,{rate + age},50,1"
        for variant, rate in [("High", 100), ("Medium", 50), ("Median PI", 0)]
        for age in (15, 20)
    ]
    path = write(un_csv("ASFR,PASFR,Births", *rows))
    medium = read_fertility(path)
    assert medium.values.ravel().tolist() == [0.065, 0.07]
    assert medium.time_span.item() == 5
    assert read_fertility(path, variant="high").values.ravel().tolist() == [0.115, 0.12]
    with pytest.raises(SpixrError, match="'low' is not in the data; it has"):
        read_fertility(path, variant="low")


def test_un_workbook_saved_as_csv(write):
    path = write("""
        ,,World Population Prospects,,,,,,
        ,,"File POP/02-3: Female population by five-year age group (thousands)",,,,,,
        Index,Variant,"Region, subregion, country or area *",Location code,Type,Year,0-4,5-9,10+
        1,Estimates,WORLD,900,World,1950,  341 877,  267 731,   1
        2,Estimates,Groups,1803,Label/Separator,,...,...,...
    """)
    result = read_population(path)
    assert result.sel(region="WORLD", sex="female", time=1950).values.tolist() == [
        341877e3,
        267731e3,
        1e3,
    ]


def test_un_portal(write):
    head = "IndicatorName,LocationId,Location,Iso2,Iso3,TimeId,Time,Variant,SexId,Sex,"
    head += "AgeStart,Age,Value"
    rows = [
        f"{{0}},516,Namibia,NA,NAM,66,2015,Median,2,Female,{r}" for r in ("0,0-4,120", "5,5+,900")
    ]
    text = "\n".join([head, *rows])
    result = read_population(write(text.format("Population by 5-year age groups and sex")))
    assert result.sel(region="Namibia").values.ravel().tolist() == [120, 900]
    with pytest.raises(SpixrError, match="not a count or a rate"):
        read_population(write(text.format("Percentage of total population by broad age group")))


@pytest.fixture
def wpp(write, tmp_path):
    def table(name, columns, *rows):
        places = [
            f"{place}\t{row}"
            for place in ("4\tAtlantis", "904\tSouth", "1830\tSouth")
            for row in rows
        ]
        write("\n".join([f"country_code\tname\t{columns}", *places]), name)

    table("popF.txt", "age\t2015", "0-4\t1.5", "5+\t2")
    table("popFprojMed.txt", "age\t2020", "0-4\t3", "5+\t4")
    table("popFprojHigh.txt", "age\t2020", "0-4\t5", "5+\t6")
    table("percentASFR.txt", "age\t2015-2020", "15-19\t25", "20-24\t75")
    table("tfr.txt", "2015-2020\tlast.observed", "2\t2018")
    table("sexRatio.txt", "2015-2020", "1.06")
    return tmp_path


def test_wpp_package_folder(wpp):
    population = read_population(wpp)
    assert population.region.values.tolist() == ["Atlantis", "South (1830)", "South (904)"]
    assert population[0, 0].values.tolist() == [[1500, 2000], [3000, 4000]]
    assert read_population(wpp, variant="High")[0, 0, 1].values.tolist() == [5000, 6000]
    asfr = read_fertility(wpp, region=4)
    np.testing.assert_allclose(asfr.values.ravel(), [0.1, 0.3])
    assert asfr.srb.item() == 1.06


def test_hmd_change_of_territory(write):
    rows = [
        f"{year} {age} {n} {n} {2 * n}"
        for year, n in [("1918", 80), ("1919", 90), ("1920-", 100), ("1920+", 120)]
        for age in ("0", "1+")
    ]
    result = read_population(write(hmd("Population size (abridged)", "Female Male Total", *rows)))
    women = result.sel(region="Atlantis", sex="female", age=0)
    assert women.values.tolist() == [80, 90, 120]
    np.testing.assert_equal(women.year_end.values, [90, 100, np.nan])
    assert result.attrs["reference_date"] == "start-of-year"


def test_hmd_folder_prefers_life_tables_then_counts_then_rates(write, tmp_path):
    write(by_sex("Death rates (period 1x5),", 0.2, 0.4, "2000-2003"), "Mx_1x5.txt")
    assert read_mortality(tmp_path).time_span.item() == 4
    write(by_sex("Death rates (period 1x1),", 0.1, 0.3), "Mx_1x1.txt")
    write(by_sex("Death rates (cohort 1x1),", 0.5, 0.5), "cMx_1x1.txt")
    deaths = write(by_sex("Deaths (period 1x1),", 1, 3), "Deaths_1x1.txt")
    assert read_mortality(tmp_path).mx[0, 0, 0].values.tolist() == [0.1, 0.3]
    exposures = write(by_sex("Exposure to risk (period 1x1),", 10, 10), "Exposures_1x1.txt")
    assert list(read_mortality(tmp_path)) == ["deaths", "exposure"]
    write(
        hmd(
            "Life tables (period 1x1), Females",
            "mx lx Lx",
            "2000 0 0.1 1000 950",
            "2000 1+ 0.3 905 3017",
        ),
        "fltper_1x1.txt",
    )
    table = read_mortality(tmp_path)
    assert list(table) == ["mx", "lx", "Lx"]
    assert "took mortality from fltper_1x1.txt" in table.attrs["notes"]
    assert list(read_mortality([deaths, exposures])) == ["deaths", "exposure"]


def test_countries_with_different_forms_of_mortality_become_rates(write, tmp_path):
    write(
        hmd("Life tables (period 1x1), Females", "mx Lx", "2000 0 0.2 950", "2000 1+ 0.4 2000"),
        "A/fltper_1x1.txt",
    )
    for what, a, b in [("Deaths", 1, 3), ("Exposure to risk", 10, 10)]:
        write(by_sex(f"{what} (period 1x1),", a, b).replace("Atlantis", "Mu"), f"M/{what}.txt")
    table = read_mortality(tmp_path, sex="female")
    assert list(table) == ["mx"]
    assert table.mx.values.ravel().tolist() == [0.2, 0.4, 0.1, 0.3]


def test_hfd(write):
    path = write("""
        Atlantis, Period fertility rates by calendar year and age (Lexis squares)
        Last modified: 01/02/2021
        Year    Age     ASFR
        2000     14-    0.001
        2000   15-19    0.02
        2000     20+    0.1
    """)
    asfr = read_fertility(path).sel(region="Atlantis", time=2000)
    assert asfr.to_series().to_dict() == {14: 0.001, 15: 0.02, 20: 0.1}


EUROSTAT = {
    "AT": {"TOTAL": "99", "UNK": "7", "Y1": "20", "Y2": "30", "Y_LT1": "512 bu", "Y_OPEN": "40"},
    "EU28": {"TOTAL": "99", "UNK": "0", "Y1": "2", "Y2": ":", "Y_LT1": "1", "Y_OPEN": "4"},
}
CELLS = [(geo, age, cell) for geo, cells in EUROSTAT.items() for age, cell in cells.items()]


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("unit,sex,age,geo\\time\t2020 ", "NR,F,{1},{0}\t{2} "),
        ("freq,unit,sex,age,geo\\TIME_PERIOD\t2020 ", "A,NR,F,{1},{0}\t{2} "),
        (
            "DATAFLOW,LAST UPDATE,freq,unit,age,sex,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG",
            "ESTAT:DEMO_PJAN(1.0),01/02/24 23:00:00,A,NR,{1},F,{0},2020,{2},",
        ),
        (
            "DATAFLOW,unit,age,sex,geo,TIME_PERIOD,OBS_VALUE",
            "ESTAT:DEMO_PJAN(1.0),NR:Number,{1}:Some age,F:Females,{0}:{0},2020,{2}",
        ),
    ],
)
def test_eurostat_text(write, header, row):
    path = write("\n".join([header, *(row.format(*cell) for cell in CELLS)]))
    with pytest.warns(SpixrWarning, match="unknown age: 7"):
        both, one = read_population(path), read_population(path, region="AT")
    assert one.squeeze().to_series().to_dict() == {0: 512, 1: 20, 2: 30, 3: 40}
    assert both.sel(sex="female", time=2020).values.tolist() == [[512, 20, 70], [1, 2, 4]]
    assert "ending in 2+" in both.attrs["notes"]
    assert both.is_aggregate.values.tolist() == [False, True]
    assert both.attrs["reference_date"] == "start-of-year"


def test_eurostat_life_tables_that_close_at_different_ages(write):
    rows = {
        "DEATHRATE": [0.1, 0.5, ":", ":", 0.1, ":", 0.2, 0.6],
        "LIFEXP": [2.8, 2, ":", ":", 3, 2.5, 2.5, 1.7],
    }
    places = [(geo, age) for geo in ("AT", "BE") for age in ("Y84", "Y_GE85", "Y85", "Y_GE86")]
    rows["LIFEXP"][5] = ":"
    lines = [
        f"{name},T,{age},{geo}\t{x}"
        for name, xs in rows.items()
        for (geo, age), x in zip(places, xs, strict=True)
    ]
    table = read_mortality(write("\n".join(["indic_de,sex,age,geo\\time\t2020", *lines])))
    assert table.mx.squeeze().values.tolist() == [[0.1, 0.5], [0.1, 1 / 2.5]]


def test_eurostat_workbooks(workbook):
    title = [["Population on 1 January by age and sex [demo_pjan]"], []]
    ages = ["Less than 1 year", "1 year", "Open-ended age class"]
    blocks = [
        row
        for sex, n in [("Males", 1), ("Females", 2)]
        for row in (
            ["SEX", sex],
            ["TIME", "2020"],
            [],
            ["GEO/AGE", *ages],
            ["Atlantis", n, 5, 6],
            [],
            ["Special value:"],
            [":", "not available"],
            [],
        )
    ]
    old = read_population(workbook({"Data": title + blocks}))
    assert old.sel(region="Atlantis", time=2020).values.tolist() == [[2, 5, 6], [1, 5, 6]]
    sheet = [
        ["Dataset: ", "Population on 1 January by age and sex [demo_pjan]"],
        [],
        ["Sex", None, "Females"],
        ["Geopolitical entity (reporting)", None, "Atlantis"],
        [],
        ["TIME", "2019", None, "2020", None],
        ["AGE (Labels)"],
        *([age, 10 + i, "p", 20 + i, None] for i, age in enumerate(ages)),
    ]
    new = read_population(workbook({"Summary": [["Contents"]], "Sheet 1": sheet}))
    assert new.sel(region="Atlantis", sex="female").values.tolist() == [[10, 11, 12], [20, 21, 22]]


def test_destatis(write):
    text = """GENESIS-Tabelle: 12411-0006
Bevölkerungsstand (Anzahl);;;;
;;männlich;weiblich;Insgesamt
31.12.2014;unter 1 Jahr;1;-;1
31.12.2014;1-Jährige;2;3;5
31.12.2014;2 Jahre und mehr;4;5;9
31.12.2014;Insgesamt;7;8;15
__________
© Statistisches Bundesamt (Destatis), 2021
"""
    result = read_population(write(text.encode("latin-1")))
    assert result.sel(time=2014).values.tolist() == [[0, 3, 5], [1, 2, 4], [1, 5, 9]]
    assert result.attrs["reference_date"] == "end-of-year"


def test_ons(workbook):
    def sheet(years):
        return [
            ["National Life Tables, Atlantis"],
            [f"Based on data for the years {years}"],
            ["Age", "Males", None, None, "Females", None],
            ["x", "mx", "qx", None, "mx", "qx"],
            [0, 0.1, 0.09, None, 0.2, 0.18],
            [1, 0.3, 0.26, None, 0.4, 0.33],
        ]

    table = read_mortality(workbook({years: sheet(years) for years in ("2017-2019", "2015-2017")}))
    assert table.mx.sel(region="Atlantis", time=2017).values.tolist() == [[0.2, 0.4], [0.1, 0.3]]
    assert table.time_span.values.tolist() == [3, 3]
    assert "closed" in table.attrs["notes"]


def test_ssa_annuities_are_not_life_table_columns(write):
    table = read_mortality(
        write("""
        United States life table functions and actuarial functions at 2.3 percent interest
        Males
        Year,x,q(x),l(x),d(x),D(x),M(x),A(x),a(x),12a(x)
        1900,0,0.1,100000,10000,100000,41417,0.4,26.0,307.1
        1900,1,1,90000,90000,86051,29716,0.3,29.1,343.9
    """)
    )
    assert list(table) == ["qx", "lx", "dx"]
    assert table.dx.sel(sex="male").values.ravel().tolist() == [10000, 90000]


@pytest.mark.parametrize(
    "text",
    [
        """
        "","","2019","2019"
        "Indicator","Age Group"," Male"," Female"
        "nMx - age-specific death rate between ages x and x+n"," <1  year","0.5","0.01"
        "nMx - age-specific death rate between ages x and x+n"," 1+  years","0.5","0.02"
        "nLx - person-years lived between ages x and x+n"," <1  year","9","99"
        "nLx - person-years lived between ages x and x+n"," 1+  years","9","4950"
        """,
        """
        GHO (CODE),YEAR (CODE),REGION (DISPLAY),COUNTRY (CODE),COUNTRY (DISPLAY),AGEGROUP (CODE),SEX (CODE),Numeric
        LIFE_0000000029,2019,Sea,ATL,Atlantis,AGELT1,FMLE,0.01
        LIFE_0000000029,2019,Sea,ATL,Atlantis,AGE1PLUS,FMLE,0.02
        LIFE_0000000033,2019,Sea,ATL,Atlantis,AGELT1,FMLE,99
        LIFE_0000000033,2019,Sea,ATL,Atlantis,AGE1PLUS,FMLE,4950
        """,  # noqa: E501
        """
        IndicatorCode,SpatialDim,TimeDim,Dim1,Dim2,Value,NumericValue
        LIFE_0000000029,ATL,2019,SEX_FMLE,AGEGROUP_YEARS00-01,0.0,0.01
        LIFE_0000000029,ATL,2019,SEX_FMLE,AGEGROUP_YEARS01PLUS,0.0,0.02
        LIFE_0000000033,ATL,2019,SEX_FMLE,AGEGROUP_YEARS00-01,99,99
        LIFE_0000000033,ATL,2019,SEX_FMLE,AGEGROUP_YEARS01PLUS,4 950,4950
        """,
    ],
)
def test_who(write, text):
    table = read_mortality(write(text)).sel(sex="female", time=2019).squeeze()
    assert (table.mx.values.tolist(), table.Lx.values.tolist()) == ([0.01, 0.02], [99, 4950])


def test_wonder(write):
    rows = [
        '"Notes"|"Ten-Year Age Groups"|"ICD Chapter"|Deaths|Population|Crude Rate',
        '|"< 1 year"|"Flu"|12|1000|Unreliable',
        '|"< 1 year"|"Fall"|Suppressed|1000|Suppressed',
        '"Total"|"< 1 year"||15|1000|1500.0',
        '|"1+ years"|"Fall"|30|9000|333.3',
        '"Total"|"1+ years"||30|9000|333.3',
        '"Total"|||45|10000|450.0',
        '"---"',
        '"Gender: Female"',
        '"Year/Month: 2018; 2019; 2020"',
    ]
    table = read_mortality(write("\n".join(rows).replace("|", "\t"))).sel(sex="female", time=2018)
    assert table.deaths.values.tolist() == [[0, 30], [12, 0], [3, 0]]
    assert table.exposure.values.tolist() == [1000, 9000]
    assert table.time_span == 3


def test_a_life_table_that_spixr_wrote(write):
    table = read_mortality(
        write("""
        scenario,region,region_code,is_aggregate,time,time_span,age,lx,Lx,status,spixr_format_version
        low,'=A,7,True,1950,5,0,1000,950,0,1
        low,'=A,7,True,1950,5,1,900,8000,0,1
    """)
    )
    assert table.lx.dims == ("scenario", "region", "time", "age")
    assert (table.region.item(), table.is_aggregate.item(), table.time_span.item()) == (
        "=A",
        True,
        5,
    )
    assert table.Lx.values.ravel().tolist() == [950, 8000]


def test_a_written_life_table_keeps_its_age_units(write):
    metadata = '{""variables"": {""age"": {""attrs"": {""units"": ""days""}}}}'
    path = write(f'age,mx,spixr_format_version,spixr_metadata\n0,0.1,1,"{metadata}"\n1,0.2,1,\n')
    assert read_mortality(path).age.attrs["units"] == "days"
