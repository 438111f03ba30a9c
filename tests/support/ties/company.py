"""A small company with something in every column, so that a wrong column or sign shows in any exhibit."""

from unittest.mock import patch

from adequa.tasks.analysis.reverse_stress.results import reverse_stress_of
from adequa.tasks.projection.projector import Projector
from support.tiny_company import concluded_run, load_and_publish

TAX_RATE = 0.23
STUDY = f"""
name = "Tied Life"
valuation_date = 2025-12-31
holdings.file = "holdings.csv"
policies.file = "policies.csv"
curve.rates = {{ "0.25" = 0.0367, "1" = 0.0348, "5" = 0.0373, "10" = 0.0418, "20" = 0.0479, "30" = 0.0484 }}
projection = {{ step = "quarterly", years = 6 }}
tax.rate = {TAX_RATE}
grouping = {{ cells = 7, fit_report = true }}
validation = {{ materiality = 0.05, control_totals.holdings.book_value = 3428500.4 }}
criteria = {{ interim = ["ny1", "ny4"], must_pass = 3 }}
assets.calls.trigger = 0.005
defaults.rates = {{ A = 0.004, BBB = 0.009, BB = 0.03 }}
scenarios.new_york.names = ["ny1", "ny2", "ny4", "ny7", "ny7m"]
scenarios.capital.levels = [0.01, 0.03, 0.08]
sensitivities.costly = {{ expense = 3, scenarios = ["ny1", "ny4"] }}
sensitivities.sound = {{ defaults = 0.5 }}

[scenarios.stochastic]
count = 50
sets = ["c3", "c1", "joint"]
academy.starting_volatility = 0.06
review = {{ lowest_rate = 0.015, highest_rate = 0.065, largest_move = 0.017, deepest_inversion = 0.002 }}

[segments.savings]
imr = 9000
avr = 5000
dac_balance = 11000
buy = [{{ term = 15, rating = "2.B" }}]

[segments.protection]
starting_assets = "as_given"
imr = 3500
avr = 2100
net_deferred_premiums = 4300
dividend_share = 0.3

[segments.pensions]
imr = -1700
avr = 800
shortfall = "borrow"

[plans.SPDA]
product = "deferred_annuity"
segment = "savings"
surrender_charges = [0.06, 0.05, 0.04, 0.02]
free_withdrawal = 0.1
crediting = {{ strategy = "earned", less = 0.014 }}
lapses = {{ base = [0.1, 0.12, 0.15, 0.2], curved = 3, surrender_charge = 1, minimum = 0.01, maximum = 0.7 }}
annuitisation.rates = 0.01
commission = 0.03
expenses = {{ per_policy = 90, trail_commission = 0.001 }}
reinsurance = {{ share = 0.2, allowance = 0.9 }}

[plans.FIA]
product = "indexed_annuity"
segment = "savings"
valuation_rate = 0.04
nonforfeiture.rate = 0.01
lapses.base = 0.03
index = {{ cap = 0.06, less = 0.012, hedge.ratio = 0.9 }}
rider = {{ fee = 0.01, payout_ages = [60], payout_rates = [0.06], start_ages = [70] }}

[plans.ENDOW]
product = "traditional_life"
segment = "protection"
cover = "endowment"
mortality = "2017_cso"
valuation_rate = 0.035
dividend_rate = {{ strategy = "earned", less = 0.008 }}
lapses = {{ base = 0.05, linear = 1.5, minimum = 0.02 }}
loans = {{ rate = 0.055, slope = 2 }}
commission = 0.04
expenses.per_policy = 70
reinsurance.share = 0.1

[plans.SPIA]
product = "payout_annuity"
segment = "pensions"
valuation_rate = 0.045
expenses.per_policy = 40

[plans.GIC]
product = "gic"
segment = "pensions"
interest = "compound"
"""
HOLDINGS = """\
description,issuer,asset_class,designation,segment,par_value,book_value,fair_value,coupon_rate,maturity_date,\
call_date,call_price,floating_margin,deal_type,effective_rate
Long,Acme,bond,2.B,,900000,880000,872000,5.5%,2058-06-30,,,,,5.7%
Callable,Acme,bond,1.F,,500000,506000,511000,6.1%,2037-03-15,2027-03-15,1.01,,,
Weak,Birch,bond,3.B,,300000,296000,289000,7.0%,2033-09-30,,,,,5.7%
Treasury,United States,bond,exempt,,200000,198000,201000,4.0%,2028-11-15,,,,,
Floating,Cedar,floater,2.A,,150000,149000,150500,4.9%,2030-02-15,,,1.2%,,
Office loan,Dale,mortgage,2.A,,260000,257000,252000,5.3%,2034-08-01,,,,,5.4%
Pool,Elm,structured,1.C,,180000,177000,174000,4.7%,2045-05-25,,,,,
Shares,Fir,stock,,,,95000,95000,,,,,,,
Overdue,Gum,bond,1.F,,7000,6500,6100,4.4%,2024-06-30,,,,,
Utility,Hazel,bond,1.F,protection,560000,552000,566000,5.2%,2036-04-30,,,,,5.7%
Rail,Birch,bond,2.C,protection,270000,262000,259000,5.6%,2029-10-31,,,,,5.7%
Negative,Ivy,bond,1.F,,-9000,9500,9300,4.1%,2031-01-31,,,,,
Homes,Juniper,structured,1.A,,41000,40500,39000,4.3%,2049-03-01,,,,agency_rmbs,
"""
POLICIES = """\
policy_id,plan,count,sex,issue_age,duration_months,account_value,cash_value,reserve,tax_reserve,credited_rate,\
guaranteed_rate,face_amount,annual_premium,loan_balance,term_years,annual_payment,certain_years,\
benefit_base
A1,SPDA,9,M,70,14,700000,669000,712000,671000,3.9%,2.0%,,12000,,,,,
A2,SPDA,4,M,73,19,300000,286000,303000,288000,3.6%,2.0%,,5000,,,,,
A3,SPDA,7,F,75,30,500000,483000,507000,484000,3.3%,2.5%,,8000,,,,,
E1,ENDOW,11,M,50,125,,455000,481000,458000,4.4%,,1100000,47000,38000,20,,,
E2,ENDOW,5,F,55,140,,301000,317000,303000,4.4%,,420000,25000,17000,15,,,
P1,SPIA,3,M,84,40,,,290000,270000,,,,,,,58000,5,
G1,GIC,1,,,18,420000,,420000,415000,4.3%,,,,,4,,,
X1,UNKNOWN,2,F,60,20,13000,12500,13400,12600,3.0%,1.0%,,,,,,,
F1,FIA,2,F,68,77,19000,19000,76000,70500,2.0%,1.0%,,,,,4800,,80000
"""
LOST = "costly.ny4"


def tied_runs(folder):
    """The run, with its breaking points, and a later one in the same warehouse that has lost a scenario.

    The later one has other results, so that an exhibit or a view that mixes runs is wrong.
    """
    for name, text in {"study.toml": STUDY, "holdings.csv": HOLDINGS, "policies.csv": POLICIES}.items():
        (folder / name).write_text(text, encoding="utf-8")
    study, out, project = folder / "study.toml", folder / "results", Projector.run
    run = concluded_run(study, out)
    reverse_stress_of(run)

    def losing_one(projector, scenarios, **options):
        if any(scenario.name == LOST for scenario in scenarios):
            raise ArithmeticError("It is lost.")
        return project(projector, scenarios, **options)

    smaller = ["scenarios.stochastic={}", "grouping.fit_report=false", "projection.step=annual"]
    with patch.object(Projector, "run", losing_one):
        later = concluded_run(study, out, smaller)
    load_and_publish(out)
    return run, later
