"""Puts a plan under its treaties, as the study's view sees them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from adequa.engine.company.cessions import Cession, Failure, Form
from adequa.engine.company.posting import Plan
from adequa.engine.errors import InputError
from adequa.engine.liabilities.reinsured import RatedCells, Reinsured, YrtCover, yrt_cover
from adequa.engine.timeline import Timeline
from adequa.tasks.inputs.assumptions.treaties import above_retention, plans_covered
from adequa.tasks.model.plan_cells import LiabilityBasis, PlanCells
from adequa.tasks.study.study import Study
from adequa.tasks.study.treaties import Treaty

_DAYS_IN_A_YEAR = 365.25
_WHOLE = 1 + 1e-12


def treaties_of(study: Study, plan: str, rows: pd.DataFrame) -> dict[str, Treaty]:
    """Those that cover rows of one plan, which are all under the same treaties.

    A file of cash flows has no rows, and is covered by the treaties that name its plan and no column.
    """
    return {
        name: treaty
        for name, treaty in study.treaties.items()
        if plan in plans_covered(study, name)
        and not (treaty.where and (rows.empty or np.isnan(above_retention(study, name, rows)[0])))
    }


def check_treaties_cover(study: Study, parts: Sequence[tuple[str, pd.DataFrame]]) -> None:
    """`parts` are the name and the rows of every plan that is projected."""
    covering = {name for plan, rows in parts for name in treaties_of(study, plan, rows)}
    for name in (name for name in study.treaties if name not in covering):
        raise InputError(f"treaties.{name} covers no policy that is projected. Check its plans and where.")


def under_treaties(study: Study, plan: Plan, rows: pd.DataFrame, basis: LiabilityBasis) -> Plan:
    """`plan` has no treaty yet, but for the quota share of its own `reinsurance` key."""
    view, treaties = study.treaty_view, treaties_of(study, plan.name, rows)
    if not (treaties or view.before or view.reinsurer_of):
        return plan
    own = Cession("", Form.COINSURANCE, plan.posting.ceded, plan.posting.allowance)
    _check_together(study, plan.name, treaties, own.share)
    assumed = {name: treaty for name, treaty in treaties.items() if not treaty.is_ceded}
    ceded = {name: treaty for name, treaty in treaties.items() if treaty.is_ceded}
    share, allowance = _taken(next(iter(assumed.values()))) if assumed else (1.0, 1.0)
    failures = {name: _failure(study, name, basis.setting.timeline) for name in ceded}
    yrt = {name: treaty for name, treaty in treaties.items() if treaty.is_yrt}
    cessions = [own] + [
        Cession(name, Form(treaty.form), treaty.share, treaty.allowance, failures[name])
        for name, treaty in ceded.items()
        if not treaty.is_yrt
    ]
    if view.before:
        returned = sum(cession.share for cession in cessions if not cession.keeps_assets)
        plan, cessions = replace(plan, returned=returned), []
        yrt = {name: treaty for name, treaty in yrt.items() if name in assumed}
    elif view.reinsurer_of:
        tested, cessions = ceded.get(view.reinsurer_of), []
        taken, repaid = _taken(tested) if tested else (0.0, 1.0)
        share, allowance = share * taken, allowance * repaid
        if not tested or tested.is_yrt:
            assumed = yrt = {name: treaty for name, treaty in yrt.items() if name == view.reinsurer_of}
    covers = tuple(
        _cover(study, name, rows, basis, None if name in assumed else share, failures.get(name))
        for name in yrt
    )
    if covers and np.any(sum(cover.part for cover in covers) > _WHOLE):
        raise InputError(
            f"Treaties {', '.join(yrt)} cede more than the whole of some policies of plan {plan.name}. "
            "Lower their shares."
        )
    if covers or (share, allowance) != (1.0, 1.0):
        plan = _with_part(plan, Reinsured(plan.product, share, allowance, covers))
    # If the reinsurer fails at once, an account's assets are the company's from the start.
    return plan.ceding(
        cession
        for cession in cessions
        if not (cession.keeps_assets and cession.failure and cession.failure.step == 0)
    )


def _taken(treaty: Treaty) -> tuple[float, float]:
    """The reinsurer's share of the policies' own flows and reserves, and its allowance."""
    return (0.0, 1.0) if treaty.is_yrt else (treaty.share, treaty.allowance)


def _with_part(plan: Plan, product: Reinsured) -> Plan:
    posting, share, tie = plan.posting, product.share, plan.posting.tie
    tie = tie._replace(reserve=share * tie.reserve, tax_reserve=share * tie.tax_reserve)
    posting = posting._replace(tie=tie, opening_reserve=share * posting.opening_reserve)
    return replace(plan, product=product, posting=posting)


def _check_together(study: Study, plan: str, treaties: Mapping[str, Treaty], own_share: float) -> None:
    assumed = [name for name, treaty in treaties.items() if not treaty.is_ceded]
    yrt = [name for name, treaty in treaties.items() if treaty.is_yrt]
    quotas = [name for name, treaty in treaties.items() if treaty.is_ceded and not treaty.is_yrt]
    if yrt and not study.plans[plan].facts.has_face:
        raise InputError(
            f"treaties.{yrt[0]} is YRT, but covers plan {plan}, which has no face amount. Narrow its plans."
        )
    if len(assumed) > 1:
        raise InputError(
            f"Policies of plan {plan} are assumed under both {assumed[0]} and {assumed[1]}. Narrow one."
        )
    if assumed and (retroceded := [name for name in yrt if name not in assumed]):
        raise InputError(
            f"treaties.{retroceded[0]} cedes YRT on policies of plan {plan} that are assumed under "
            f"{assumed[0]}. Assumed business can be ceded only by a quota share. Narrow one."
        )
    total = own_share + sum(treaties[name].share for name in quotas)
    if total > _WHOLE:
        named = [f"plans.{plan}.reinsurance"] * (own_share > 0) + [f"treaties.{name}" for name in quotas]
        raise InputError(
            f"{' and '.join(named)} together cede {total:.1%} of some policies of plan {plan}. Lower a "
            "share, or narrow a treaty."
        )


def _failure(study: Study, name: str, timeline: Timeline) -> Failure | None:
    view = study.treaty_view
    if view.failure is None or name not in view.failing:
        return None
    days = ((view.failure.date or study.valuation_date) - study.valuation_date).days
    return Failure(int(days / _DAYS_IN_A_YEAR * timeline.steps_per_year + 0.5), view.failure.recovery)


def _cover(
    study: Study,
    name: str,
    rows: pd.DataFrame,
    basis: LiabilityBasis,
    held: float | None,
    failure: Failure | None,
) -> YrtCover:
    """part = the treaty's share x face amount above the retention / face amount.

    The cover is assumed, or is ceded on policies of which the company has the share `held`.
    """
    treaty, cells = study.treaties[name], PlanCells(rows, basis)
    assert treaty.rates is not None
    face, above = cells.amounts("face_amount"), above_retention(study, name, rows)
    part = treaty.share * np.divide(above, face, out=np.zeros_like(face), where=face > 0)
    rated = RatedCells(**cells.counts(cells.duration < 0), rates=cells.lives(treaty.rates))
    last_step = failure.step if failure else None
    return yrt_cover(rated, part * (1.0 if held is None else held), basis.setting, held is None, last_step)


def share_held(plan: Plan) -> float:
    """The part of the extract's amounts that is the company's, before any is ceded."""
    return plan.product.share if isinstance(plan.product, Reinsured) else 1.0


def cedes_yrt(plan: Plan) -> bool:
    return isinstance(plan.product, Reinsured) and plan.product.cedes_yrt


def without_ceded_yrt(plan: Plan) -> Plan:
    product = plan.product
    return replace(plan, product=product.without_ceded_yrt()) if isinstance(product, Reinsured) else plan
