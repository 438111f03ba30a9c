"""What each treaty covers on the valuation date, and the assets that are kept for it."""

import numpy as np
import pandas as pd

from adequa.engine.company.cessions import Form
from adequa.tasks.inputs.assumptions.treaties import above_retention
from adequa.tasks.model.company import Model
from adequa.tasks.model.treaties import treaties_of

_KEY = ["treaty", "segment", "form", "side", "reinsurer", "share"]
_AMOUNTS = ["policies", "reserve", "face_amount"]


def treaty_reserves(model: Model) -> pd.DataFrame:
    """One row for each treaty and segment. In another view, only the treaties that it sees are there."""
    study, view, found = model.study, model.study.treaty_view, []
    for segment, plans in model.liabilities.plans.items():
        for plan, rows in zip(plans, model.liabilities.cells[segment], strict=True):
            whole, in_force = plan.part(1.0).opening_reserve, plan.product.opening.policies
            for name, treaty in treaties_of(study, plan.name, rows).items():
                if view.reinsurer_of not in (None, name) or (view.before and treaty.is_ceded):
                    continue
                is_ceded = treaty.is_ceded and not view.reinsurer_of
                reserve, face = whole * (treaty.share if is_ceded else 1.0), np.nan
                if treaty.is_yrt:
                    reserve, face = (
                        0.0,
                        treaty.share * float(above_retention(study, name, rows) @ (in_force > 0)),
                    )
                side = "ceded" if is_ceded else "assumed"
                labels = (name, segment, treaty.form, side, treaty.reinsurer, treaty.share)
                found.append((*labels, float(in_force.sum()), reserve, face))
    parts = pd.DataFrame(found, columns=[*_KEY, *_AMOUNTS]).astype(dict.fromkeys(["share", *_AMOUNTS], float))
    return parts.groupby(_KEY, dropna=False).sum(min_count=1).reset_index()


def with_account_assets(model: Model, starting: pd.DataFrame) -> pd.DataFrame:
    """The segments' starting assets as their statements show them, with the accounts of their treaties."""
    starting = starting.assign(modco_reserve=0.0, funds_withheld=0.0)
    for place, segment in enumerate(model.company.segments):
        for account in segment.accounts:
            held, is_modco = segment.of_account(account), account.form is Form.MODCO
            more = {
                "share": account.share * (model.study.holdings is not None),
                "book_assets": held.opening_reserve,
                "deferred_premiums": held.opening_deferred_premiums,
                "hedge_assets": held.opening_hedge,
                "reserve": held.opening_reserve * is_modco,
                "modco_reserve" if is_modco else "funds_withheld": held.opening_reserve,
            }
            for column, amount in more.items():
                starting[column] = starting[column] + amount * (starting.index == place)
    return starting
