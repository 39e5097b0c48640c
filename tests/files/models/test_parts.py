import pytest

import markovrel as mr
from markovrel.files.models.parts_list import read_parts
from tests.support.tables import saved

MODEL = "parameters: {{call_out: 8 h}}\ncomponents: {}\nsystem: {{series: [Насос, valve]}}\n"


def unavailability(tmp_path, components):
    return mr.solve(mr.load(saved(tmp_path, MODEL.format(components), "m.yaml"))).unavailability


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("name,mttf,mttr,count\nНасос,4000,12,2\nvalve,400000,8,1\n", "utf-8"),
        (
            "Ведомость\r\n\r\nНаименование;Кол-во;Наработка на отказ, ч;Время восстановления, сут"
            "\r\nНасос;2;4.000;0,5\r\nvalve;;400.000;8 ч\r\n",
            "cp1251",
        ),
        (
            "No.\tDescription\tTag\tQty\tMTBF (h)\tFailure rate, FIT\tRepair time\tRepair cost\n"
            "1\tMain pump\tНасос\t2\t4000\t-\tcall_out + 4 h\t90\n"
            "2\tValve\tvalve\t1\t400000\t2500\tcall_out\t10\n",
            "utf-16",
        ),
    ],
)
def test_a_parts_list_gives_the_closed_form(tmp_path, text, encoding):
    saved(tmp_path, text, "parts.csv", encoding)
    expected = 1 - (4000 / 4012) ** 2 * 400000 / 400008
    assert unavailability(tmp_path, "parts.csv") == pytest.approx(expected, rel=1e-12, abs=0)


def test_the_model_file_can_settle_an_ambiguous_list(tmp_path):
    saved(tmp_path, "name;mttf;mttr\nНасос;1,500;1\nvalve;1;1\n", "parts.csv")
    with pytest.raises(mr.ModelError, match=r"m\.yaml:2: .*parts\.csv, row 2, cell B2.*decimal: …"):
        unavailability(tmp_path, "parts.csv")
    found = unavailability(tmp_path, "{file: parts.csv, decimal: comma}")
    assert found == pytest.approx(1 - 0.6 * 0.5)


def test_percentages_near_one_lose_no_digits(tmp_path):
    saved(tmp_path, "name,Availability %\nНасос,99.9999999999\nvalve,100\n", "parts.csv")
    assert unavailability(tmp_path, "parts.csv") == pytest.approx(1e-12, rel=1e-13, abs=0)


def test_hidden_failures(tmp_path):
    text = "tag,λ (FIT),Proof test interval (months),DC (%),PTC\nvalve,800,12,90,0.7\n"
    assert read_parts(saved(tmp_path, text))["valve"] == {
        "failure_rate": 8e-7,
        "proof_test": 8760,
        "detected": 0.9,
        "test_coverage": 0.7,
    }


def test_a_figure_given_twice_keeps_the_more_precise(tmp_path):
    text = "name,mtbf,FIT,mttr,availability\na,333000,3000.5,4,0.99999\nb,7001,143000,4,0.9994\n"
    assert read_parts(saved(tmp_path, text.replace("333000", "3.33e5"))) == {
        "a": {"failure_rate": 3.0005e-6, "mttr": 4},
        "b": {"mttf": 7001, "mttr": 4},
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,mttf\na,1\na,2\n", 'row 3, cell A3 .*"a" is also at .*row 2'),
        ("name,mttf,mttr\na,,1\n", 'row 2: "a" has no MTTF'),
        ("name,mttf\na,-1\n", "cell B2 .*negative"),
        ("name,mttf\na,0\n", "cell B2 .*zero"),
        ("name,availability\na,99.9\n", "cell B2 .*more than 1"),
        ("name,mttf,qty\na,1,2.5\n", "cell C2 .*not a count"),
        ("name,mttf,failure rate\na,1000,0.01\n", "cell C2 .*disagrees with the mttf"),
        ("name,mttf,mttr,availability\na,99,1,0.999\n", "cell D2 .*disagrees"),
        ("name,mttf,Avg. repair hours\na,1,2\n", '"Avg. repair hours" looks like mttr'),
        ("name,mttf,Qty fitted\na,1,2\n", '"Qty fitted" looks like count'),
        ("name,mttf\na,about 4000\n", "cell B2 .*neither a number nor an expression"),
        ("name,mttf\na,#REF!\n", "cell B2 .*neither a number nor an expression"),
        ("name,mttf\na,NaN\n", "cell B2 .*not a finite number"),
        ("name,mttf\na,8-4\n", "cell B2 .*a range or a date"),
        ("name,mttf\na,1/5/2025\n", "cell B2 .*a range or a date"),
        ("name,failure rate\na,2*10-6\n", "cell B2 .*lost its superscript"),
        ("name,failure rate (/y)\na,1/1000\n", "cell B2 .*needs its own unit"),
        ("name,mttf (years)\na,2*5\n", "cell B2 .*needs its own unit"),
    ],
)
def test_faults_are_named_by_cell(tmp_path, text, message):
    with pytest.raises(mr.ModelError, match=message):
        read_parts(saved(tmp_path, text))


def test_a_bare_parameter_under_years_is_not_taken_for_hours(tmp_path):
    saved(tmp_path, "name,mttf (years)\na,life\n", "parts.csv")
    path = saved(tmp_path, "parameters: {life: 5}\ncomponents: parts.csv\nsystem: a\n", "m.yaml")
    with pytest.raises(mr.ModelError, match="unit"):
        mr.load(path)
    assert mr.solve(mr.load(path, parameters={"life": "5 y"})).mttf == pytest.approx(43800)


def test_a_no_break_space_in_a_name_is_a_space(tmp_path):
    assert list(read_parts(saved(tmp_path, "name,mttf\nmain\xa0pump,100\n"))) == ["main pump"]
