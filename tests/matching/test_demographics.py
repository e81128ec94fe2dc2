import logging

import pytest

from surveil.common.errors import SurveilError
from surveil.matching.comparisons import Model
from surveil.matching.demographics import match_demographics
from tests.matching.people import ANNA, ELSEWHERE, frame, roster, strangers, without

NO_SSN = without(ANNA, "ssn")
NEXT_SSN, OTHER_SSN = {"ssn": "412-55-7032"}, {"ssn": "630-18-2954"}

# Records of Annabel herself, who is on the roster.
HERSELF = {
    "exact": ANNA,
    "no ssn": NO_SSN,
    "name and birth date only": without(NO_SSN, "sex", "postcode", "address"),
    "typo in first name": NO_SSN | {"first_name": "Anabel"},
    "two letters swapped": NO_SSN | {"first_name": "Annable"},
    "typo in surname": NO_SSN | {"last_name": "Kowalcyzk"},
    "accents and capitals": NO_SSN | {"first_name": "ÁNNABÈL", "last_name": "Kowałczyk"},
    "swapped names": NO_SSN | {"first_name": "Kowalczyk", "last_name": "Annabel"},
    "married name": NO_SSN | {"last_name": "Oyelaran"},
    "slip that spells no name": NO_SSN | {"first_name": "Annabeq"},
    "moved within the postcode": NO_SSN | {"address": "7040 Dunlin Road"},
    "married and moved, with ssn": ANNA | ELSEWHERE | {"last_name": "Oyelaran"},
    "address in another script": ANNA | {"address": "18 Junипер Стрит"},
    "impossible birth date": NO_SSN | {"birth_date": "1956-03-41"},
    "impossible birth date, month first": NO_SSN | {"birth_date": "3/41/1956"},
    "other spellings": ANNA | {"sex": "2", "postcode": "30322-1047", "address": "18 JUNIPER ST."},
    "moved": ANNA | ELSEWHERE,
    "nickname": ANNA | {"first_name": "Bella"},
    "no birth date": without(ANNA, "birth_date"),
    "placeholder birth date": ANNA | {"birth_date": "1900-01-01"},
    "wrong ssn": ANNA | OTHER_SSN,
}
# Records that may be someone else's, who is not on the roster.
DOUBTFUL = {
    "twin": ANNA | OTHER_SSN | {"first_name": "Rosalind"},
    "twin with the next ssn": ANNA | NEXT_SSN | {"first_name": "Rosalind"},
    "twin with no ssn": NO_SSN | {"first_name": "Rosalind"},
    "twin with a like name": ANNA | NEXT_SSN | {"first_name": "Annibel"},
    "twin with a rhyming name": NO_SSN | {"first_name": "Hannabel"},
    "twin with a like name and no ssn": NO_SSN | {"first_name": "Annibel"},
    "twin with another initial": NO_SSN | {"first_name": "Annabel B"},
    "daughter on her ssn": ANNA | {"birth_date": "1984-11-02"},
    "namesake down the street": ANNA | OTHER_SSN | {"address": "380 Juniper Street"},
    "neighbour in a care home": ANNA | OTHER_SSN | {"last_name": "Oyelaran"},
    "twin with another ending": NO_SSN | {"first_name": "Annabela"},
    "twin brother on the same ssn": ANNA | {"first_name": "Piotr", "sex": "M"},
    "either twin": without(NO_SSN, "first_name"),
    "daughter of the same name": ANNA | OTHER_SSN | {"birth_date": "1984-11-02"},
    "daughter born on her birthday": NO_SSN | {"birth_date": "1986-03-14"},
    "mother or daughter": without(NO_SSN, "birth_date"),
    "husband on her ssn": ANNA | {"first_name": "Piotr", "birth_date": "1951-08-30", "sex": "M"},
    "wife on her ssn": ANNA | {"first_name": "Rosalind", "birth_date": "1958-03-14"},
    "namesake": ANNA | OTHER_SSN | ELSEWHERE,
    "namesake with no ssn": NO_SSN | ELSEWHERE,
    "married and moved": NO_SSN | ELSEWHERE | {"last_name": "Oyelaran"},
    "married and moved, wrong ssn": ANNA | OTHER_SSN | ELSEWHERE | {"last_name": "Oyelaran"},
    "married, moved and mistyped": NO_SSN | ELSEWHERE | {"first_name": "Anabel", "last_name": "Oy"},
    "name only": {"first_name": "Annabel", "last_name": "Kowalczyk"},
}


def links_of(records, members, **options):
    return match_demographics(frame(records), roster(members), **options).links.to_dicts()


@pytest.fixture(
    scope="module",
    params=[("default", 200, 0), ("default", 20_000, 0), ("trained", 900, 500)],
    ids=str,
)
def outcomes(request):
    model, size, background = request.param
    others, cases = strangers(size), HERSELF | DOUBTFUL
    records = [*cases.values(), *others[:background]]
    links, trained = match_demographics(frame(records), roster([ANNA, *others]))
    assert (trained is not None) == (model == "trained")
    return dict(zip(cases, links.select("status", "patient_id").rows(), strict=False))


@pytest.mark.parametrize("case", HERSELF)
def test_members_own_record_is_accepted(outcomes, case):
    assert outcomes[case] == ("accepted", "M0")


@pytest.mark.parametrize("case", DOUBTFUL)
def test_record_that_may_be_a_relatives_or_namesakes_goes_to_review(outcomes, case):
    assert outcomes[case] == ("review", "M0")


@pytest.mark.parametrize(
    "other",
    [ANNA | NEXT_SSN | {"first_name": "Rosalind"}, ANNA | OTHER_SSN | ELSEWHERE, ANNA],
    ids=["twin", "namesake", "listed twice"],
)
def test_record_that_fits_two_members_goes_to_review_with_both(other):
    (link,) = links_of([NO_SSN], [ANNA, other, *strangers(200)])
    assert (link["status"], link["patient_id"], link["rival_id"]) == ("review", "M0", "M1")


@pytest.mark.parametrize("field", ["maiden_name", "former_name"])
def test_former_name_on_either_side_tells_which_of_two_women_has_married(field):
    other = NO_SSN | {"last_name": "Brandt", "postcode": "11201", "address": "5 Pine Lane"}
    married = NO_SSN | ELSEWHERE | {"last_name": "Oyelaran"}
    known = married | {field: "KOWALCZYK"}
    for record, member in ((known, NO_SSN), (NO_SSN, known)):
        (link,) = links_of([record], [other, member, *strangers(200)])
        assert (link["status"], link["patient_id"]) == ("review", "M1")


def test_nickname_vouches_for_nobody_who_has_another_ssn():
    member = ANNA | {"first_name": "Margaret"}
    peggy = member | {"first_name": "Peggy"}
    links = links_of([without(peggy, "ssn"), peggy | NEXT_SSN], [member, *strangers(200)])
    assert [link["status"] for link in links] == ["accepted", "review"]


@pytest.mark.parametrize(
    ("name", "others_of_that_name"), [("Mary Smith", 0), ("John Doe", 0), ("Zofia Nowak", 3)]
)
def test_common_name_at_another_address_in_the_postcode_goes_to_review(name, others_of_that_name):
    named = dict(zip(("first_name", "last_name"), name.split(), strict=True))
    member, others = NO_SSN | named, [p | named for p in strangers(others_of_that_name, seed=5)]
    addresses = ("7040 Dunlin Road", "344 Juniper Street", "18 Juniper St, Apt 4")
    records = [member | {"address": address} for address in addresses]
    links = links_of(records, [member, *others, *strangers(200)])
    assert [link["reason"] for link in links] == ["a common name at another address"] * 2 + [None]


def test_husband_with_his_own_ssn_is_not_offered_for_review():
    husband = NO_SSN | {"first_name": "Piotr", "birth_date": "1951-08-30", "sex": "M"}
    assert links_of([husband], [ANNA, *strangers(200)])[0]["status"] == "unmatched"


def test_spouses_who_are_both_members_each_get_their_own_record():
    husband = ANNA | {"first_name": "Piotr", "birth_date": "1951-08-30", "sex": "M"}
    links = links_of([NO_SSN, without(husband, "ssn")], [ANNA, husband, *strangers(200)])
    assert [(k["status"], k["patient_id"]) for k in links] == [
        ("accepted", "M0"),
        ("accepted", "M1"),
    ]


def test_strangers_and_empty_records_are_unmatched():
    links = links_of([*strangers(20, seed=1), {}], strangers(200))
    assert [(link["status"], link["patient_id"]) for link in links] == [("unmatched", None)] * 21


@pytest.mark.parametrize("filler", ["999-99-9999", "123-45-6789", "XXX-XX-7031"])
def test_placeholder_ssn_does_not_vouch_for_a_twin(filler):
    member = ANNA | {"ssn": filler}
    (link,) = links_of([member | {"first_name": "Rosalind"}], [member, *strangers(50)])
    assert link["status"] == "review"


def test_birth_date_that_much_of_the_roster_shares_is_no_evidence():
    filled = [person | {"birth_date": "1950-07-01"} for person in [NO_SSN, *strangers(80, seed=1)]]
    (link,) = links_of(filled[:1], [*filled, *strangers(100)])
    assert (link["status"], link["reason"]) == ("review", "too few details")


def test_roster_of_one_member_can_be_matched():
    assert links_of([ANNA], [ANNA])[0]["status"] == "accepted"


def test_small_file_is_scored_with_the_model_it_is_given():
    record = without(NO_SSN, "sex", "postcode", "address")
    born_in_one_week = Model(u={"birth_date.exact": 0.14})
    assert links_of([record], [ANNA, *strangers(20)])[0]["status"] == "accepted"
    assert (
        links_of([record], [ANNA, *strangers(20)], fallback=born_in_one_week)[0]["status"]
        == "review"
    )


@pytest.mark.slow
def test_training_learns_the_error_rate_quietly_whatever_the_order_of_rows(capfd, caplog, tmp_path):
    people = strangers(600)
    moved = [person | ELSEWHERE for person in people[:160]]
    records, members = frame(moved + people[160:400]), roster(people)
    with caplog.at_level(logging.DEBUG):
        first = match_demographics(records, members)
    again = match_demographics(records.reverse(), members.reverse())
    assert first.trained.m["address.different"] == pytest.approx(160 / 400, abs=0.01)
    assert first.trained == again.trained
    assert first.links.equals(again.links.reverse())
    assert capfd.readouterr() == ("", "")
    assert not caplog.records
    assert not list(tmp_path.iterdir())


def test_too_few_shared_fields_is_refused_with_the_remedy():
    with pytest.raises(SurveilError, match=r"(?s)records have: last_name, sex\..*--column"):
        links_of([{"last_name": "Kowalczyk", "sex": "F"}], [ANNA])


@pytest.fixture
def _untrained(monkeypatch):
    """Training takes seconds, and the doubts do not depend on it."""
    monkeypatch.setattr("surveil.matching.demographics.TRAIN_FROM", 10_000)


def careless(people):
    """Each of three fields is wrong in a fifth of the records, whatever the others are."""
    every = {"first_name": 1, "birth_date": 5, "ssn": 25}
    return [
        person | {field: other[field] for field, step in every.items() if i // step % 5 == 0}
        for i, (person, other) in enumerate(zip(people, strangers(len(people), 2), strict=True))
    ]


@pytest.mark.parametrize(
    ("record", "relative_differs_in"),
    [
        (DOUBTFUL["wife on her ssn"], ("first_name", "birth_date")),
        (ANNA | OTHER_SSN | {"first_name": "Anabel"}, ("first_name", "ssn")),
        (without(ANNA | OTHER_SSN, "birth_date"), ("birth_date", "ssn")),
    ],
    ids=["ssn alone agrees", "typo and wrong ssn", "no birth date and wrong ssn"],
)
@pytest.mark.usefixtures("_untrained")
@pytest.mark.slow
def test_two_errors_are_forgiven_only_where_chance_explains_them(record, relative_differs_in):
    people = strangers(900)
    relatives = [
        person | {field: other[field] for field in relative_differs_in}
        for person, other in zip(people[700:], strangers(200, seed=3), strict=True)
    ]

    def status(others):
        return links_of([record, *others], [ANNA, *people])[0]["status"]

    assert status(people[:700]) == "review"
    assert status(careless(people[:700])) == "accepted"
    assert status(careless(people[:700]) + relatives) == "review"


@pytest.mark.slow
def test_twins_and_namesakes_go_to_review_in_a_careless_stream_too():
    people = strangers(700)
    names = (
        "twin",
        "twin with the next ssn",
        "twin with no ssn",
        "twin with a like name",
        "namesake",
    )
    cases = [DOUBTFUL[name] for name in names]
    links = links_of([*cases, *careless(people)], [ANNA, *people])
    assert {link["status"] for link in links[: len(cases)]} == {"review"}


def test_twins_who_are_told_apart_by_a_number_or_letter_go_to_review():
    names = [
        ("Twin1 Zinnia", "Twin2 Zinnia", NO_SSN),
        ("Twin1 Zinnia", "Twin2 Zinnia", ANNA),
        ("Twin A Zinnia", "Twin B Zinnia", NO_SSN),
        ("Twin I Zinnia", "Twin II Zinnia", NO_SSN),
        ("Baby Girl 1 Zinnia", "Baby Girl 2 Zinnia", NO_SSN),
        ("BG1 Zinnia", "BG2 Zinnia", NO_SSN),
        ("Zinnia", "2 Zinnia", NO_SSN),
        ("Zinnia A", "Zinnia B", NO_SSN),
        ("Twin A", "Twin B", ANNA),
    ]
    members, records = [], []
    for (member, record, base), own in zip(names, strangers(len(names)), strict=True):
        person = own if base is ANNA else without(own, "ssn")
        members.append(person | {"first_name": member})
        records.append(person | {"first_name": record})
    members.append(NO_SSN | {"last_name": "Kowalczyk Twin 1"})
    records.append(NO_SSN | {"last_name": "Kowalczyk Twin 2"})
    links = links_of([*records, members[0]], members)
    assert [link["status"] for link in links] == [*["review"] * len(records), "accepted"]
