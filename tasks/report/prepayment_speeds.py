"""The illustrative PSA speeds that New York's Special Considerations letter asks for."""

import numpy as np

from adequa.engine.assets.deal_terms import CPR_AT_100_PSA, Deals, deal_rules
from adequa.tasks.model.deal_rules import RESIDENTIAL
from adequa.tasks.model.deals import OBSERVED_MULTIPLES
from adequa.tasks.report.exhibits import Table, count, share, text
from adequa.tasks.report.reported_run import ReportedRun
from adequa.tasks.study.deals import AgencyPools

_RATIOS = (60, 80, 90, 100, 110, 120, 140)
_FACTORS = (1.0, 0.75, 0.5, 0.25)


def psa_speeds(section: AgencyPools, ratio: float, factor: float) -> float:
    """The speed in percent of PSA. Age drops out, because the model and the standard season alike."""
    if section.psa is not None:
        return section.psa
    rules = deal_rules(
        1, **section.s_curve.model_dump(), on_s_curve=True, loan_rate=ratio, burnout=section.burnout
    )
    deals = Deals(np.zeros((1, 1)), rules)
    return float(100 * deals.burnt_out(section.speed * deals.speeds(), factor)[0] / CPR_AT_100_PSA)


def prepayment_speeds(run: ReportedRun) -> list[Table]:
    used = set(run.table("approximations")["rule"])
    rows = [(name, factor) for name in RESIDENTIAL if f"deal_{name}" in used for factor in _FACTORS]
    columns = [text("Deal type", [name for name, _ in rows]), share("Pool factor", [row[1] for row in rows])]
    for ratio in _RATIOS:
        speeds = [psa_speeds(getattr(run.study.assets.deals, name), ratio / 100, left) for name, left in rows]
        columns.append(count(f"At {ratio}%", [round(speed) for speed in speeds]))
    note = (
        "In percent of PSA, with the loans' rate at each share of the rate on a new loan. They hold at every "
        "age, since the model seasons over 30 months as PSA does. An observed paydown multiplies a pool's "
        "speeds by {:g} to {:g}, and a stated average life scales them too.".format(*OBSERVED_MULTIPLES)
    )
    return [Table("Illustrative prepayment speeds", "PSA speeds", columns, note, keys=2)] if rows else []
