"""What NAACCR's items mean, in XML or in a table that has their names for headers."""

from collections.abc import Iterable

import polars as pl

from surveil.common.messages import Message
from surveil.readers.columns import Columns
from surveil.readers.formats.conventions import Conventions, ResultColumns, RosterValues
from surveil.readers.formats.naaccr_xml import NaaccrTable
from surveil.readers.formats.table import LINE, Table
from surveil.readers.header_synonyms import header_key, spellings
from surveil.readers.values.identifiers import placeholders

PATIENT_NUMBER, REGISTRY = "patientIdNumber", "registryId"
LAST_CONTACT, VITAL_STATUS = "dateOfLastContact", "vitalStatus"
DEAD = ("0", "4", "dead")  # SEER used 4 before 2018.

# An abstract has hundreds of items, free text among them. Others are stored when asked for.
USUAL_ITEMS = (
    "race1",
    "spanishHispanicOrigin",
    "countyAtDx",
    "addrAtDxState",
    "ageAtDiagnosis",
    "primarySite",
    "summaryStage2018",
    "reportingFacility",
    "medicalRecordNumber",
)
# For each field, its weight for "one person" if two rows agree, and against it if they differ.
FIELD_WEIGHTS = {
    "last_name": (1, 1),
    "first_name": (1, 1),
    "birth_date": (2, 2),
    "ssn": (2, 2),
    "sex": (0, 1),
}


class NaaccrItems(Conventions):
    """Each row is a tumour, and a patient number is unique only within its registry.

    A member's items all come from one tumour, to keep a record number with its own facility.
    """

    row_noun = "tumours"

    def __post_init__(self) -> None:
        super().__post_init__()
        names = {field: spellings(field) for field in FIELD_WEIGHTS} | {REGISTRY: (REGISTRY,)}
        self._person = {
            field: keys[0]
            for field, headers in names.items()
            if self.mapping.has_id and (keys := self.columns.matching_first(headers))
        }
        self._people: list[pl.DataFrame] = []
        self._id = ""
        self._is_stream = False

    @classmethod
    def recognises(cls, table: Table, columns: Columns) -> bool:
        return bool(columns.matching(PATIENT_NUMBER))

    @property
    def keys(self) -> list[str]:
        return list(self._person.values())

    def needed_attributes(self) -> list[str]:
        return self.columns.matching(REGISTRY)[:1]

    def usual_index_date(self) -> str | None:
        return next(iter(self.columns.matching("dateOfDiagnosis")), None)

    def usual_death_date(self) -> str | None:
        has_status = self.columns.matching(VITAL_STATUS)
        return next(iter(self.columns.matching(LAST_CONTACT)), None) if has_status else None

    def has_died(self, key: str) -> pl.Expr | None:
        if key != self.usual_death_date():
            return None
        return pl.col(self.columns.matching(VITAL_STATUS)[0]).str.to_lowercase().is_in(DEAD)

    def set_results(self, results: ResultColumns) -> None:
        self._is_stream = not results.is_anchor

    def registry_of(self, key: str) -> str | None:
        """Return the registry's column if `key` is the patient number, which alone it issues."""
        return self._person.get(REGISTRY) if key in self.columns.matching(PATIENT_NUMBER) else None

    def note_patients(self, frame: pl.DataFrame, key: str) -> None:
        self._id = key
        hashes = {
            field: _hashed(field, pl.col(column))
            for field, column in self._person.items()
            if field != REGISTRY or self.registry_of(key)
        }
        if hashes:
            number = pl.col("patient_id")
            # Without a width, a roster's numbers are padded only after they have all been seen.
            number = number.str.strip_chars_start("0") if self.mapping.pad_ids == 0 else number
            people = frame.filter(pl.col("patient_id") != "")
            self._people.append(people.select(LINE, number=number.hash(), **hashes))

    def against_roster(self, frame: pl.DataFrame, key: str, roster: RosterValues) -> pl.DataFrame:
        if not (registry := self.registry_of(key)):
            return frame
        members = roster(REGISTRY)
        # On a roster from elsewhere, a "Registry ID" may well be each member's own number.
        if members is None or members["value"].n_unique() > max(2, members.height / 2):
            self.table.notes["registry"] = (
                f"The roster has no {REGISTRY}, so nothing shows that these patient numbers are "
                "the same registry's. To have this checked, ingest the roster again with that "
                "item, which release 1.0 left out. Then undo this import, and ingest it again."
            )
            return frame
        both = frame.select("patient_id", registry).join(
            members, on="patient_id", how="left", maintain_order="left"
        )
        other = _hashed(REGISTRY, pl.col(registry)) != _hashed(REGISTRY, pl.col("value"))
        remedy = Message(
            "Each registry numbers its own patients, so these are other people than the members "
            "with those numbers. Check the file and the cohort, or leave them out with {where}."
        )
        if self._is_stream:
            remedy += Message(" To match by demographics, give {no_id}.")
        problem = self.columns.problem(
            key,
            "other-registry",
            f"has the numbers of another registry ({REGISTRY}) than the roster's",
            remedy,
            option="no_id" if self._is_stream else None,
        )
        return self.problems.mark_bad(
            frame, both.select(other.fill_null(False)).to_series(), problem
        )

    def finish(self) -> None:
        if not self._people:
            return
        rows = pl.concat(self._people).filter(pl.col("number").is_duplicated())
        problem = self.columns.problem(
            self._id,
            "duplicate-identifiers",
            "has duplicate identifiers: one number is on two different people",
            Message(
                "Their names, birth dates or registries differ. Give each person a number of "
                "their own, or choose one registry's rows with {where}."
            ),
            option="where",
        )
        different = rows.filter(_are_different_people(rows.columns).over("number"))
        self.problems.refuse_file(different.sort(pl.col(LINE).min().over("number"), LINE), problem)


class NaaccrXml(NaaccrItems):
    def __post_init__(self) -> None:
        super().__post_init__()
        self.has_repeats = True

    @classmethod
    def recognises(cls, table: Table, columns: Columns) -> bool:
        return isinstance(table, NaaccrTable)

    def linking_fields(self) -> dict[str, str]:
        found = {name: self.columns.field(name, self.mapping) for name in ("mrn", "facility")}
        return {name: key for name, key in found.items() if key}

    def usual_attributes(self, id_key: str) -> list[str]:
        return [key for name in USUAL_ITEMS if (key := self.columns.find([name]))]

    def may_date_result(self, key: str) -> bool:
        return False


def registry_column(names: Iterable[str]) -> str | None:
    """Return the roster attribute that names the registry that numbered its members."""
    return next((name for name in names if header_key(name) == header_key(REGISTRY)), None)


def _hashed(field: str, texts: pl.Expr) -> pl.Expr:
    """Hash a field's values for comparing. An unknown value becomes null."""
    texts = texts.str.to_uppercase()
    unknown = (texts == "") | texts.str.contains(placeholders(field))
    if field == "sex":
        unknown |= texts == "9"
    if field == "birth_date":
        unknown |= (texts.str.len_chars() < 8) | texts.str.contains(r"^\d{6}(99|00)$")
    bare = texts.str.replace_all(r"\W", "").str.strip_chars_start("0")
    return pl.when(~unknown).then(bare.hash())


def _are_different_people(fields: list[str]) -> pl.Expr:
    """True if a number's rows are of several people. One changed name or typo is allowed."""
    differs = {field: pl.col(field).drop_nulls().n_unique() > 1 for field in fields}
    weights = {field: FIELD_WEIGHTS[field] for field in fields if field in FIELD_WEIGHTS}
    against = pl.sum_horizontal(
        pl.lit(0),
        *(
            pl.when(differs[field]).then(differ).when(pl.col(field).count() > 1).then(-agree)
            for field, (agree, differ) in weights.items()
        ),
    )
    several = pl.sum_horizontal(pl.lit(0), *(differs[field] for field in weights)) > 1
    return several | (against > 0) | differs.get(REGISTRY, pl.lit(False))
