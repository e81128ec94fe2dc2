import re
from datetime import date

import pytest

from surveil.model.mapping import ColumnMapping
from surveil.readers.anchor import read_anchor
from surveil.readers.roster import read_roster
from tests.readers.files import problems, read_stream, records, refused, write

PRESET = ColumnMapping(preset="naaccr-recurrence")


def items(**values):
    return "".join(f'<Item naaccrId="{name}">{value}</Item>' for name, value in values.items())


def tumour(code="", **values):
    return f"<Tumor>{items(recurrenceType1st=code, **values)}</Tumor>\n"


def patient(number, *tumours, **values):
    return f"<Patient>{items(patientIdNumber=number, **values)}\n{''.join(tumours)}</Patient>\n"


def document(*patients):
    return f'<NaaccrData xmlns="http://naaccr.org/naaccrxml">\n{"".join(patients)}</NaaccrData>'


ONE = document(patient("01", tumour("10", recurrenceDate1st="202102")))


@pytest.mark.parametrize(
    "content",
    [
        ONE,
        re.sub(r"<(/?)", r"<\1n:", ONE).replace("xmlns", "xmlns:n"),
        f'<?xml version="1.0" encoding="UTF-16"?>{ONE}'.encode("utf-16"),
        ONE.replace(
            "</Tumor>", "<Extra><Item naaccrId='recurrenceType1st'>00</Item></Extra></Tumor>"
        ),
    ],
    ids=["default namespace", "prefix", "UTF-16", "extension"],
)
def test_tumour_is_a_row_with_its_patients_items(tmp_path, content):
    assert records(write(tmp_path, content), PRESET) == [("01", True, date(2021, 2, 28))]


@pytest.mark.usefixtures("small_blocks")
def test_recurrence_types_have_their_standard_meanings(tmp_path):
    codes = {"00": False, "04": True, "62": True, "88": True, "70": False, "99": None, "": None}
    path = write(tmp_path, document(*(patient(f"P{code}", tumour(code)) for code in codes)))
    file, frame = read_stream(path, PRESET)
    assert frame["positive"].to_list() == list(codes.values())
    assert frame["line"].to_list() == [3, 6, 9, 12, 15, 18, 21]
    assert file.notes == ("Code 70 (never disease-free) is on 1 row, counted as no recurrence.",)


@pytest.mark.parametrize("code", ["01", "63"])
def test_other_recurrence_types_are_refused(tmp_path, code):
    path = write(tmp_path, document(patient("1", tumour(code))))
    assert f'"{code}" on 1 row' in refused(records, path, PRESET)


def test_roster_has_one_member_per_patient_and_says_where_tumours_disagree(tmp_path):
    both = tumour(primarySite="C509", textRemarks="x"), tumour(primarySite="C619")
    content = document(patient("1", *both, nameLast="Lind", dateOfBirth="19500213"), patient("2"))
    file = read_roster(write(tmp_path, content), ColumnMapping())
    assert (file.members["patient_id"].to_list(), file.skipped) == (["1", "2"], 1)
    assert file.attributes.row(0, named=True) == {
        "primarysite": "C509",
        "last_name": "Lind",
        "birth_date": "1950-02-13",
    }
    assert 'tumours of 1 patient disagree on "primarySite"' in file.notes[1]


def test_record_number_and_facility_come_from_the_same_tumour(tmp_path):
    both = tumour(reportingFacility="A"), tumour(reportingFacility="B", medicalRecordNumber="7")
    file = read_roster(write(tmp_path, document(patient("1", *both))), ColumnMapping())
    stored = file.attributes.row(0, named=True)
    assert (stored["facility"], stored["mrn"]) == ("A", None)


def test_anchor_member_is_positive_if_any_tumour_recurred(tmp_path):
    path = write(tmp_path, document(patient("1", tumour("00"), tumour("10"), tumour("99"))))
    assert read_anchor(path, PRESET).results["positive"].to_list() == [True]


@pytest.mark.parametrize("dtd", ['[<!ENTITY a "b">]', 'SYSTEM "naaccr.dtd"'])
def test_dtd_is_refused(tmp_path, dtd):
    path = write(tmp_path, f"<!DOCTYPE NaaccrData {dtd}>{ONE}")
    assert "DTDs and entities are not read" in refused(records, path, PRESET)


def test_truncated_xml_is_refused(tmp_path):
    path = write(tmp_path, ONE.removesuffix("</NaaccrData>"))
    assert "cut short at line 5" in refused(records, path, PRESET)


ADA = {"nameLast": "Lind", "nameFirst": "Ada", "dateOfBirth": "19500102", "sex": "2"}


def twice(folder, changes):
    both = patient("1", tumour("00"), **ADA), patient("1", tumour("10"), **ADA | changes)
    return write(folder, document(*both))


@pytest.mark.parametrize("read", [read_roster, read_anchor, records])
@pytest.mark.parametrize(
    "changes",
    [
        {"nameFirst": "Bo", "dateOfBirth": "19480304"},
        {"nameFirst": "Bo", "nameLast": "Sato"},
        {"nameFirst": "", "nameLast": "", "dateOfBirth": "19480304"},
    ],
)
def test_one_number_on_two_people_is_refused_in_any_file(tmp_path, read, changes):
    (problem,) = problems(read, twice(tmp_path, changes), PRESET)
    assert (problem.code, problem.lines) == ("duplicate-identifiers", (3, 6))


@pytest.mark.parametrize(
    "changes",
    [
        {"nameLast": "Sato"},
        {"dateOfBirth": "19500201"},
        {"nameLast": "LIND", "nameFirst": "UNKNOWN", "dateOfBirth": "1950", "sex": "9"},
    ],
)
def test_patient_listed_twice_with_one_change_is_one_member(tmp_path, changes):
    assert len(read_roster(twice(tmp_path, changes), PRESET).members) == 1


def test_one_number_in_two_registries_is_two_people(tmp_path):
    path = write(tmp_path, "registryId,patientIdNumber\n1501,7\n1522,7\n1522,8\n")
    assert problems(read_roster, path, PRESET)[0].lines == (2, 3)
    chosen = ColumnMapping(preset=PRESET.preset, where={"registryId": ("1522",)})
    assert len(read_roster(path, chosen).members) == 2


def test_filler_record_number_is_no_identifier(tmp_path):
    path = write(tmp_path, "medicalRecordNumber,code\nRT,RT\nsu,SU\n")
    for column, ids in ("medicalRecordNumber", ["", ""]), ("code", ["RT", "SU"]):
        assert [row[0] for row in records(path, id_column=column, all_positive=True)] == ids
