import pytest

from surveil.common.errors import CancelledError
from surveil.model.mapping import ColumnMapping
from surveil.readers.anchor import read_anchor
from surveil.readers.roster import read_roster
from tests.readers.files import refused, write


def roster(folder, text, **options):
    return read_roster(write(folder, text), ColumnMapping(**options))


def attributes(file):
    return file.attributes.to_dicts()


def test_members_keep_their_spelling_line_and_attributes(tmp_path):
    file = roster(tmp_path, "Patient ID,Age Group\nab1,65+\n0042,\n")
    assert file.members.rows() == [("AB1", "ab1", 2), ("0042", None, 3)]
    assert attributes(file) == [{"age_group": "65+"}, {"age_group": None}]
    assert (file.id_widths, file.used) == ([4], {"identifier": "Patient ID"})


def test_duplicates_blanks_and_placeholders_are_refused_by_line_alone(tmp_path):
    path = write(tmp_path, "patient_id,x\nab17,1\n,2\nUNK,3\n AB17,4\n")
    message = refused(read_roster, path)
    assert "duplicate identifiers on 2 rows (lines 2, 5)" in message
    assert "999999999, on 2 rows (lines 3, 4)" in message
    assert "AB17" not in message.upper()


@pytest.mark.parametrize(
    "row",
    [
        "patient_id,",
        "Subtotal,12",
        "Patients of the east wing,",
        "Hospital A,",
        "Page 1 of 2,",
        "Subtotal A,2",
        "N=3,",
        "TRAILER,3",
    ],
)
def test_heading_among_the_members_is_refused(tmp_path, row):
    members = [f"{number},a" for number in range(30)]
    path = write(tmp_path, "\n".join(["patient_id,x", *members[:3], row, *members[3:], ""]))
    assert "instead of an identifier on 1 row (line 5)" in refused(read_roster, path)


def test_count_under_the_members_is_refused_but_numbering_from_zero_is_not(tmp_path):
    path = write(tmp_path, "patient_id,x\n1001,a\n1002,a\n1003,b\n\n3,\n")
    assert "count of the rows above it" in refused(read_roster, path)
    assert len(roster(tmp_path, "patient_id\n0\n1\n2\n3\n").members) == 4


def test_padding_takes_the_longest_identifier_and_can_reveal_duplicates(tmp_path):
    file = roster(tmp_path, "patient_id\n7\n1234\nABCDE1\n", pad_ids=0)
    assert file.members.select("patient_id", "spelling").rows()[0] == ("0007", None)
    assert "duplicate" in refused(read_roster, write(tmp_path, "patient_id\n7\n07\n"), pad_ids=0)


@pytest.mark.parametrize("step", [1, -1])
def test_values_differing_in_case_or_spacing_get_one_spelling_in_any_order(tmp_path, step):
    values = ["st  mary", "St Mary", "St Mary", "ST\xa0MARY", "east", "East"][::step]
    file = roster(tmp_path, "patient_id,h\n" + "".join(f"{n},{v}\n" for n, v in enumerate(values)))
    assert {row["h"] for row in attributes(file)} == {"St Mary", "East"}


def test_demographics_are_stored_under_their_own_names(tmp_path):
    text = "patient_id,Forename,Nom,DOB,Gender,ZIP\n1,Ada,Lind,2/13/1950,F,02134\n"
    assert attributes(roster(tmp_path, text, columns={"last_name": "Nom"})) == [
        {
            "first_name": "Ada",
            "last_name": "Lind",
            "birth_date": "1950-02-13",
            "sex": "F",
            "gender": "F",
            "postcode": "02134",
        }
    ]


def test_birth_dates_in_an_unknown_order_stay_as_typed_with_a_note(tmp_path):
    file = roster(tmp_path, "patient_id,dob\n1,2/3/1950\n")
    assert attributes(file) == [{"birth_date": "2/3/1950"}]
    assert "--date-format" in file.notes[0]


def test_keep_limits_what_is_stored(tmp_path):
    text = "patient_id,hospital,ssn,x,x\n1,A,123,a,b\n"
    assert attributes(roster(tmp_path, text, keep=("Hospital",))) == [{"hospital": "A"}]
    assert 'columns named "x"' in refused(read_roster, write(tmp_path, text))
    assert 'no column "ward"' in refused(read_roster, write(tmp_path, text), keep=("ward",))


def test_columns_named_for_a_person_are_never_groupable(tmp_path):
    private = (
        "Name,PatientName,middle_name,Surname,DOB,Date of Birth 2,Home Address,addr2,ZIP Code,"
        "SSN,soc_sec_no,Phone,E-mail,MRN,Medical Record #,NHS Number,Comments"
    )
    public = "sex,county,hospital_name,dept_name_group,birth_year,addrAtDxState,nhs_trust"
    width = f"{private},{public}".count(",") + 1
    rows = "".join(f"{number}{',same' * width}\n" for number in range(6))
    file = roster(tmp_path, f"patient_id,{private},{public}\n{rows}")
    assert file.groupable == public.lower().split(",")


def test_columns_whose_values_single_people_out_are_not_groupable(tmp_path):
    rows = "".join(
        f"{n},H{n % 159},K{n},2020-01-0{1 + n % 2},a@b.org,{'word ' * 40}\n" for n in range(300)
    )
    file = roster(tmp_path, "patient_id,hospital,code,seen,contact,story\n" + rows)
    assert file.groupable == ["hospital"]


@pytest.mark.usefixtures("small_blocks")
@pytest.mark.parametrize("read", [read_roster, read_anchor])
def test_reading_reports_its_progress_and_can_be_cancelled(tmp_path, read):
    def cancel(share):
        if share > 0.3:
            raise CancelledError

    path = write(tmp_path, "patient_id,result\n" + "".join(f"P{n},no\n" for n in range(300)))
    shares = []
    read(path, ColumnMapping(), progress=shares.append)
    assert shares == sorted(shares)
    assert shares[0] == 0 < shares[3] < shares[-1] == 1
    with pytest.raises(CancelledError):
        read(path, ColumnMapping(), progress=cancel)
