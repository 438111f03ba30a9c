"""Seeded damage to an administration system's extract gives a result or an InputError that names no one."""

import random

import pytest

from adequa.engine.errors import InputError
from adequa.tasks.inputs.inspection import inspect_policies
from adequa.tasks.study.sources import PolicySource
from support.tables import YEAR_END

EXTRACTS = [
    """HDR|EXTRACT|20251231
POL_NBR|PLAN_CD|OWNER|SSN|ISS_DT|INSD_DOB|UW_CLS|STAT_RSV|INIT_PREM|PAYOUT_AMT|MODE|PAYOUT_OPT|CERT_MOS|GLWB
A1|SP|Quaintance|900-11-2222|2020015|1955081|PNT|140000.10|150000|900|12|LC10|120|Y
A2|SP|Okonkwo|900-33-4444|2015200|1949300|STB|90000.15|99000|2100|04|Cash refund|0|N
TRL|2|230000.25""",
    """Eff Dt|Policy|Policy Year|Age|Policies|Term|Certain Period|Premium|Mode|Face|AV|Reserve|Expiry Date
2025-12-31|A1|9|60|3|120|60|900|A|100000|5000|5100|50015
2025-12-31|A2|3|45|1|240|120|800|A|200000|1000|1100|51500
Record count: 2, Total reserve: 6,200.00""",
]
JUNK = [
    "",
    "",
    "0",
    "-1",
    "9" * 30,
    "1e999",
    "nan",
    "²",
    "٣",
    "TRL",
    "T",
    "Total",
    "|",
    "\n",
    '"',
    "1.2.3",
    "-",
]
JUNK += ["99999", "0001-01-01", "9999-12-31", "20366", "3/4/2020", "1/2", "J&S 0/0", "06", "12 records", "1,"]


def damaged(text, rng):
    rows = [line.split("|") for line in text.splitlines()]
    for _ in range(rng.randint(1, 3)):
        row, junk, action = rng.choice(rows), rng.choice(JUNK), rng.randrange(7)
        place = rng.randrange(len(row))
        if action < 2:
            row[place] = junk
        elif action == 2:
            row[place] += junk
        elif action == 3:
            rows.insert(rng.randrange(len(rows)), row[: rng.choice([place + 1, None])])
        elif action == 4:
            rows = [other for other in rows if other is not row] or rows
        else:
            place = rng.randrange(14)
            rows[-3:-1] = [[*other[:place], junk, *other[place + 1 :]] for other in rows[-3:-1]]
    return "\n".join(map("|".join, rows)) + "\n"


def outcome(path, as_of):
    try:
        return True, str(inspect_policies(PolicySource(file=path), as_of)["findings"].to_csv())
    except InputError as error:
        return False, str(error)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("case", range(len(EXTRACTS)))
def test_damage_ends_in_no_traceback(tmp_path, case):
    path, rng = tmp_path / "extract.txt", random.Random(case)
    path.write_text(EXTRACTS[case] + "\n")
    assert outcome(path, YEAR_END)[0]
    passes = []
    for _ in range(20):
        path.write_text(damaged(EXTRACTS[case], rng), encoding="utf-8")
        passed, text = outcome(path, rng.choice([YEAR_END, YEAR_END, None]))
        assert not any(secret in text for secret in ("Quaintance", "Okonkwo", "-11-2222", "-33-4444")), text
        passes.append(passed)
    assert any(passes) and not all(passes)
