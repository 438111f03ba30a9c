"""What an actuary should know of deal types and a vendor's cash flows before relying on them."""

from collections.abc import Iterator

from adequa.tasks.inputs.vendor_streams import vendor_streams
from adequa.tasks.model.company import Model
from adequa.tasks.model.deal_rules import reason_not_to_use
from adequa.tasks.model.vendor_rules import BY_VENDOR, rate_path_names
from adequa.tasks.output.words import listed

_FIXES = {
    "vendor_stand_in": "Ask the vendor for those scenarios, or leave these holdings to the model.",
    "vendor_flows_end": "Ask the vendor for the flows to the last payment.",
    "vendor_scaled": "Check that the file is for the same securities and date as the holdings.",
}


def structured_doubts(model: Model) -> list[tuple[str, str, str, float]]:
    """Each warning's rule, message, fix and amount."""
    return [*_deal_doubts(model), *_vendor_doubts(model)]


def _deal_doubts(model: Model) -> Iterator[tuple[str, str, str, float]]:
    study, deals = model.as_stated, model.holdings.dropna(subset="deal")
    books = deals.groupby(["asset_class", "deal"])["book_value"].sum().reset_index().to_numpy()
    for name, sensitivity in study.sensitivities.items() if len(deals) else ():
        if any(key.startswith("assets") for key in sensitivity.changes()):
            assets = study.on_basis(name).assets
            lost = [book for kind, deal, book in books if reason_not_to_use(assets, kind == "mortgage", deal)]
            if lost:
                message = f"Sensitivity {name} also turns deals into plain pools."
                fix = "Change keys under assets.deals instead, or set the study's assets.deals.use to false."
                yield "sensitivity_without_deals", message, fix, sum(lost)


def _vendor_doubts(model: Model) -> Iterator[tuple[str, str, str, float]]:
    study, holdings = model.study, model.holdings
    if study.assets.cash_flows is None:
        return
    streams = vendor_streams(study.assets.cash_flows, study.valuation_date)
    file, index, covered = streams.rows.name, streams.index, holdings[holdings["projected_as"] == BY_VENDOR]
    book = float(covered["book_value"].sum())
    for rule in model.rules.summary().to_dict("records"):
        if rule["rule"] in _FIXES:
            message = f"{rule['cells']:,} of the holdings in {file}: {rule['treatment']}"
            yield rule["rule"], message, _FIXES[rule["rule"]], rule["amount"]
    unheld = index.assign(opening=streams.balance[0])[~index["identifier"].isin(covered["vendor_key"])]
    if len(unheld := unheld.drop_duplicates("identifier")):
        message = (
            f"{file} has flows for {listed(unheld['identifier'].tolist())}, which match no debt that is held."
        )
        yield "vendor_not_held", message, "Check the identifiers.", unheld["opening"].sum()
    used = {"", *rate_path_names(study), *covered["vendor_otherwise"]}
    if unused := [name for name in index["scenario"].unique() if name not in used]:
        message = f"{file} has flows for {listed(unused)}, which the study does not run."
        yield (
            "vendor_scenario_unused",
            message,
            "Translate names under assets.cash_flows.codes.scenario.",
            book,
        )
    if study.sensitivities:
        message = (
            f"A sensitivity takes the flows in {file} as they are, whatever it assumes of rates or speeds."
        )
        yield "vendor_sensitivities", message, "Set assets.cash_flows.file in it to flows of its own.", book
    warnings = streams.findings[streams.findings["severity"] == "warning"]
    for found in warnings.drop_duplicates(["rule", "message"]).to_dict("records"):
        yield f"vendor_{found['rule']}", f"{file}: {found['message']}", found["fix"], book
