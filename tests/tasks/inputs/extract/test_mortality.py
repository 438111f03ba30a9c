"""Mortality tables in the SOA's formats and as people type them."""

import importlib.util

import numpy as np
import pytest

from adequa.engine.errors import InputError
from adequa.tasks.inputs.extract.mortality import extract_mortality, read_mortality
from adequa.tasks.inputs.mortality import load_table
from adequa.tasks.study.mortality import Mortality
from adequa.tasks.study.reading import check_keys
from support.outside import require
from support.tables import text_file

XTBML = """<?xml version="1.0" encoding="utf-8"?>
<XTbML><ContentClassification><TableName>Small</TableName></ContentClassification>
<Table><MetaData><AxisDef id="Age"/><AxisDef id="Duration"/></MetaData><Values>
<Axis t="60"><Axis><Y t="1">0.1</Y><Y t="2">2E-01</Y></Axis></Axis>
<Axis t="61"><Axis><Y t="1">0.15</Y><Y t="2"></Y></Axis></Axis></Values></Table>
<Table><MetaData><AxisDef id="Age"/></MetaData>
<Values><Axis><Y t="62">0.4</Y><Y t="63">1</Y></Axis></Values></Table>
</XTbML>"""
SOA_CSV = """
Table Name:,Small
Table # ,1
Row\\Column,1,2
60,0.1,0.2
61,0.15

Table # ,2
"Row, Column (if applicable)->MaxScaleValue:",63
Row\\Column,1,,
62,0.4,,
63,1,,
"""


@pytest.mark.parametrize(
    "text",
    [
        XTBML,
        SOA_CSV,
        "Issue Age,1,2,Ultimate\n60,0.1,0.2,0.4\n61,0.15,,1\n",
        "Rates per 1000\nIssue Age,Dur 1,Dur 2,Ult.,Att. Age\n60,100,200,400,62\n61,150,,1000,63\n",
        "age,duration,qx\n60,1,.1\n60,2,.2\n60,3,.4\n60,4,1\n61,1,.15\n61,2,.4\n61,3,1\n",
    ],
)
def test_select_tables_with_empty_cells_and_short_rows(tmp_path, text):
    table = read_mortality(text_file(tmp_path, text))
    assert (table.rates(60).tolist(), table.rates(61).tolist()) == ([0.1, 0.2, 0.4, 1], [0.15, 0.4, 1])


@pytest.mark.parametrize(
    "text",
    [
        "Age,qx\n98,0.25\n99,0.5\n100,1\n",
        "x;1000qx\n100;1000\n99;500\n98;250,0\n",
        "Attained age,My table\n98,25%\n99,50%\n100,100%\n",
        "age,lx\n98,800\n99,600\n100,300\n101,0\n",
        "Age,Male,Female\n98,0.3,0.25\n99,0.6,0.5\n100,1,1\n",
    ],
)
def test_plain_tables(tmp_path, text):
    assert read_mortality(text_file(tmp_path, text), "F").rates(98).tolist() == [0.25, 0.5, 1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("age,qx\n60,0.1\n62,0.3\n", "no rate for age 61"),
        ("age,qx\n60,0.1\n60,0.3\n", "line 3: age 60 has two"),
        ("age,qx\n60,6.1\n61,6.8\n", "per 1,000"),
        ("age,male,female\n60,0.1,0.1\n", "both sexes"),
        ("age,1,2,ult\n60,0.1,0.2,0.15\n", "attained_age"),
        (SOA_CSV.replace("63,1,,\n", ""), "declares ages to 63"),
        (SOA_CSV.replace("0.15", "O.15"), "line 5: 'O.15'"),
        (XTBML.replace("Duration", "Year"), "by age and year"),
        (XTBML.replace("<MetaData>", "<MetaData><ScalingFactor>3</ScalingFactor>"), "scaling factor 3"),
        (XTBML[:-20], "not well-formed"),
    ],
)
def test_refusals(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_mortality(text_file(tmp_path, text))


@pytest.mark.filterwarnings("ignore:::pymort", "ignore:open_text")
def test_tables_by_id_agree_with_pymort():
    require(importlib.util.find_spec("pymort"), "pymort")
    from pymort import MortXML

    select, ultimate = (table.Values["vals"] for table in MortXML.from_id(3265).Tables)
    assert np.array_equal(read_mortality(3265).rates(45), [*select[45], *ultimate.loc[70:]])
    assert np.array_equal(
        read_mortality("soa:3125/2").rates(50), MortXML.from_id(3125).Tables[1].Values["vals"]
    )
    assert extract_mortality(2583).improvement
    for reference, message in ((3125, "holds 2 tables"), (999_999, "no SOA table")):
        with pytest.raises(InputError, match=message):
            read_mortality(reference)


def test_select_rates_listed_by_attained_age(tmp_path):
    text = XTBML.replace("<MetaData>", "<MetaData><TableDescription>values of q[x-t]+t</TableDescription>", 1)
    table = read_mortality(text_file(tmp_path, text.replace('<Y t="2"></Y>', '<Y t="2">0.3</Y>')))
    assert table.rates(60).tolist() == [0.1, 0.3, 0.4, 1]


@pytest.mark.filterwarnings("ignore:::pymort", "ignore:open_text")
@pytest.mark.parametrize(("reference", "part"), [("soa:3125/2", (3125, 1)), (17, (17, 0)), ("17", (17, 0))])
def test_a_study_names_a_table_by_its_soa_id(tmp_path, reference, part):
    require(importlib.util.find_spec("pymort"), "pymort")
    from pymort import MortXML

    basis = check_keys(Mortality, {"table": reference}, "study", tmp_path)
    frozen = check_keys(Mortality, basis.model_dump(mode="json", exclude_unset=True), "frozen", None)
    published = MortXML.from_id(part[0]).Tables[part[1]].Values["vals"]
    assert load_table(frozen.table).rates(60)[0] == published[60]
