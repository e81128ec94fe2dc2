"""A made-up registry with families in it, whose members marry, move and go by nicknames.

The rates are round guesses, set on the hard side. The relatives and namesakes who are not on the
roster are the false links waiting to be made.
"""

import random
from collections.abc import Iterator
from datetime import date, timedelta
from itertools import accumulate

import polars as pl

from benchmarks.matching_data import Files, with_truth

Person = dict[str, str]

# Each name with what its holders are called. The product's table lacks some of these.
FIRST_NAMES = {
    "F": """Mary:Molly Patricia:Pat,Trish Jennifer:Jen,Jenny Linda:Lindy Elizabeth:Liz,Beth,Betty
    Barbara:Barb Susan:Sue Jessica:Jess Sarah:Sally Karen Maria Lisa Nancy Margaret:Peggy,Maggie
    Sandra:Sandy Ashley Kimberly:Kim Emily Donna Michelle:Shelly Carol Amanda:Mandy Dorothy:Dot
    Melissa:Missy Deborah:Debbie Stephanie:Steph Rebecca:Becky Sharon Laura Cynthia:Cindy Amy
    Kathleen:Kathy Angela:Angie Anna Brenda Pamela:Pam Helen Ellen Christine:Chris,Tina Julia Julie
    Marta Joan Jean Kristen Kristin Guadalupe:Lupe Concepcion:Concha Francisca:Paquita""",
    "M": """James:Jim,Jimmy Robert:Bob,Rob John:Jack Michael:Mike David:Dave William:Bill,Will
    Richard:Dick,Rick Joseph:Joe Thomas:Tom Charles:Chuck Christopher:Chris Daniel:Dan Matthew:Matt
    Anthony:Tony Mark Donald:Don Steven:Steve Paul Andrew:Andy Kenneth:Ken Kevin Brian Bryan George
    Timothy:Tim Ronald:Ron Edward:Ed,Ted Jason Gary Larry Eric Derek Jose:Pepe Francisco:Paco""",
}
SURNAMES = "Smith Johnson Williams Brown Jones Garcia Miller Davis Rodriguez Martinez Nguyen"
STREET_KINDS = ("Street", "Road", "Avenue", "Drive", "Lane")

# Of the members:
TWINS, SPOUSES, SAME_NAME_CHILDREN = 0.02, 0.3, 0.03
NAMESAKES_OF_COMMON_NAMES = 0.2
RELATIVES_ON_ROSTER = 0.3
MAIDEN_NAME_ON_ROSTER = 0.3
# Of the people in the stream:
MARRIED, MOVED, MOVED_IF_MARRIED, MAIDEN_NAME_GIVEN, NICKNAMED = 0.08, 0.12, 0.6, 0.3, 0.15
MISTYPED, BLANK, NO_SSN, SPOUSES_SSN = 0.02, 0.01, 0.15, 0.03


class _Town:
    def __init__(self, seed: int) -> None:
        self.rng = random.Random(seed)
        self.nicknames: dict[str, list[str]] = {}
        self._pools = {"surname": self._pool(SURNAMES.split(), 20_000, 12)}
        for sex, entries in FIRST_NAMES.items():
            names = dict(entry.partition(":")[::2] for entry in entries.split())
            self.nicknames |= {name: short.split(",") for name, short in names.items() if short}
            self._pools[sex] = self._pool(list(names), 1_500, 6)
        self._pools["street"] = self._pool([], 2_000, 30)
        self._pools["postcode"] = self._pool([str(30_000 + 7 * n) for n in range(80)], 0, 5)

    def _pool(self, common: list[str], rare: int, offset: int) -> tuple[list[str], list[float]]:
        """Values whose frequencies fall with their rank, as names' do."""
        pick = self.rng.choice
        words = (
            "".join(pick("bdfghklmnprstvw") + pick("aeiou") for _ in range(pick((3, 3, 4)))).title()
            for _ in range(rare)
        )
        values = [*common, *words]
        return values, list(accumulate(1 / (rank + offset) for rank in range(len(values))))

    def draw(self, pool: str, unlike: str = "") -> str:
        values, weights = self._pools[pool]
        value = self.rng.choices(values, cum_weights=weights)[0]
        return self.draw(pool, unlike) if value == unlike else value

    def chance(self, rate: float) -> bool:
        return self.rng.random() < rate

    def born(self, year: int, years: int) -> str:
        return str(date(year, 1, 1) + timedelta(self.rng.randrange(365 * years)))

    def ssn(self) -> str:
        return str(self.rng.randrange(100_000_000, 899_000_000))

    def address(self) -> str:
        return (
            f"{self.rng.randrange(1, 3000)} {self.draw('street')} {self.rng.choice(STREET_KINDS)}"
        )

    def home(self) -> Person:
        return {"postcode": self.draw("postcode"), "address": self.address()}

    def stranger(self) -> Person:
        sex = "F" if self.chance(0.7) else "M"
        wed = sex == "F" and self.chance(MAIDEN_NAME_ON_ROSTER)
        return self.home() | {
            "first_name": self.draw(sex),
            "last_name": self.draw("surname"),
            "maiden_name": self.draw("surname") if wed else "",
            "birth_date": self.born(1930, 55),
            "sex": sex,
            "ssn": self.ssn(),
        }

    def relatives(self, member: Person) -> Iterator[Person]:
        """A twin, a spouse, a parent or child of the same name, and a namesake, each by chance."""
        year, sex = int(member["birth_date"][:4]), member["sex"]
        other_sex = "M" if sex == "F" else "F"
        own = member | {"maiden_name": ""}
        if self.chance(TWINS):
            twin_sex = sex if self.chance(0.67) else other_sex
            yield (
                member
                | (self.home() if self.chance(0.5) else {})
                | {
                    "first_name": self.draw(twin_sex, unlike=member["first_name"]),
                    "sex": twin_sex,
                    "ssn": str(int(member["ssn"]) + 1),
                }
            )
        if self.chance(SPOUSES):
            yield own | {
                "first_name": self.draw(other_sex),
                "sex": other_sex,
                "birth_date": self.born(year - 4, 8),
                "ssn": member["ssn"] if self.chance(SPOUSES_SSN) else self.ssn(),
            }
        if self.chance(SAME_NAME_CHILDREN):
            born = self.born(year + self.rng.choice((-35, 20)), 15)
            yield own | {"birth_date": born, "ssn": self.ssn()}
        # Only a common name is likely to be met twice with one birth date.
        common = member["last_name"] in SURNAMES.split() and member["first_name"] in self.nicknames
        if common and self.chance(NAMESAKES_OF_COMMON_NAMES):
            home = {"address": self.address()} if self.chance(0.5) else self.home()
            yield own | home | {"ssn": self.ssn()}

    def years_later(self, person: Person) -> Person:
        """The person as a stream records them."""
        record = dict(person)
        married = person["sex"] == "F" and self.chance(MARRIED)
        if married:
            record |= {"last_name": self.draw("surname"), "maiden_name": person["last_name"]}
        if not self.chance(MAIDEN_NAME_GIVEN):
            record["maiden_name"] = ""
        if self.chance(MOVED_IF_MARRIED if married else MOVED):
            record |= {"address": self.address()} if self.chance(0.25) else self.home()
        if person["first_name"] in self.nicknames and self.chance(NICKNAMED):
            record["first_name"] = self.rng.choice(self.nicknames[person["first_name"]])
        if self.chance(NO_SSN):
            record["ssn"] = ""
        for name in ("first_name", "last_name", "birth_date", "ssn", "postcode", "address"):
            if self.chance(BLANK):
                record[name] = ""
            elif record[name] and self.chance(MISTYPED):
                record[name] = self._mistyped(record[name])
        return record

    def _mistyped(self, text: str) -> str:
        place = self.rng.choice([n for n, character in enumerate(text) if character.isalnum()])
        keys = "0123456789" if text[place].isdigit() else "aeioulnrst"
        return text[:place] + self.rng.choice(keys) + text[place + 1 :]


def families(households: int, seed: int) -> Files:
    """A roster, and a stream with a record of two in five of everyone, on the roster or not."""
    town = _Town(seed)
    members: list[Person] = []
    outsiders: list[Person] = []
    for _ in range(households):
        member = town.stranger()
        members.append(member)
        for relative in town.relatives(member):
            (members if town.chance(RELATIVES_ON_ROSTER) else outsiders).append(relative)
        if town.chance(0.15):
            outsiders.append(town.stranger())
    people = [each | {"patient_id": f"P{n}"} for n, each in enumerate([*members, *outsiders])]
    records = [town.years_later(person) for person in people if town.chance(0.4)]
    columns = dict.fromkeys(["patient_id", *members[0]], pl.String)
    roster, stream = (
        pl.DataFrame(rows, columns).select(pl.all().replace("", None))
        for rows in (people[: len(members)], records)
    )
    return roster, with_truth(stream, roster)
