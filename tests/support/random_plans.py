"""Seeded random plans of every product, with their policies and a study to run them in."""

import random

from support import random_annuities


class Draw(random.Random):
    def some(self, **keys):
        """Each key, with a chance of 60%."""
        return {key: value for key, value in keys.items() if self.random() < 0.6}

    def by_year(self, low, high):
        rates = [self.uniform(low, high) for _ in range(self.randint(2, 9))]
        return self.choice([rates, rates[0]])

    def rate(self, low=0.01, high=0.05):
        return self.uniform(low, high)

    def mortality(self):
        table = {"table": self.choice(["2017_cso", "1980_cso", "2012_iam"])}
        return table | self.some(multiplier=self.uniform(0.6, 1.2), improvement=0.01, select=False)

    def crediting(self):
        keys = self.choice(
            [{"strategy": "market"}, {"strategy": "earned"}, {"strategy": "fixed", "rate": self.rate()}]
        )
        keys |= {} if "rate" in keys else self.some(less=self.rate(-0.005, 0.02))
        return keys | self.some(
            catch_up_rising=self.random(),
            catch_up_falling=self.random(),
            most_below_market=self.rate(0.005, 0.03),
            most_above_market=self.rate(0.005, 0.03),
            minimum=self.rate(0, 0.025),
            maximum=self.rate(0.045, 0.07),
            reset_months=self.choice([0, 1, 5, 12, 24, 36]),
        )

    def formula(self, charged=True):
        name = self.choice(["additive", "additive", "threshold", "new_york", "vm22"])
        keys = {"formula": name, "base": self.by_year(0.01, 0.15)}
        if name in ("additive", "threshold"):
            keys |= {"curved": self.uniform(0, 2)}
            keys |= self.some(linear=self.uniform(0, 5), power=self.choice([1, 1.5, 2.5, 3]))
            keys |= self.some(surrender_charge=self.uniform(0, 1)) if charged else {}
        keys |= self.some(symmetric=False) if name == "additive" else {}
        return keys | {"maximum": self.uniform(0.3, 0.9)} | self.some(minimum=self.rate(0, 0.04))

    def market_rate(self):
        terms = self.sample([0.25, 1, 4, 7, 10, 25], self.randint(1, 3))
        keys = self.some(terms=terms, rating="A", less=self.rate(0, 0.01), minimum=0.02, average_years=3)
        return keys | (self.some(past_yield=self.rate()) if "average_years" in keys else {})

    def costs(self, yearly=True, **more):
        shares = {name: self.rate(0, 0.02) for name in ("of_fund", "of_premium", "trail_commission")}
        commission = self.by_year(0, 0.4) if yearly else self.rate()
        exits = {"per_death": 120, "per_surrender": 45} if yearly else {}
        return {
            "expenses": self.some(per_policy=60, at_issue=200, **shares, **more) | exits,
            "commission": commission,
        }

    def premium_terms(self):
        frequency = self.choice([1, 1, 2, 4, 12])
        unpaid = frequency < 12 and self.random() < 0.3
        return {"premium_frequency": frequency} | ({"premium_due_today": "unpaid"} if unpaid else {})

    def fund_plan(self, charge):
        plan = {
            "crediting": self.crediting(),
            "market_rate": self.market_rate(),
            "guaranteed_rate": self.rate(0, 0.03),
        }
        plan |= {"lapses": self.formula() | self.some(shock_at_first_cut=self.rate(0, 0.2))}
        plan |= self.premium_terms() | self.some(guarantee_years=self.randint(1, 7))
        if self.random() < 0.85:
            plan["surrender_charges"] = sorted(
                (self.rate(0, charge) for _ in range(self.randint(2, 9))), reverse=True
            )
            plan["lapses"] |= self.some(shock=self.rate(0, 0.6))
            plan["crediting"] |= {"fixed_during_surrender_charge": self.random() < 0.2}
            if self.random() < 0.5:
                plan |= {"bailout_rate": self.rate(0.02, 0.04)}
                plan["crediting"] |= {"hold_bailout": self.random() < 0.4}
                plan["lapses"] |= self.some(shock_at_bailout=self.rate(0, 0.3))
        return plan

    def life(self):
        months = self.choice(
            [0, 0, -self.randint(1, 30), 12 * self.randint(1, 9), *self.sample(range(1, 150), 4)]
        )
        age = self.choice([self.randint(25, 70), self.uniform(25, 70), 86])
        return {
            "count": self.randint(1, 9),
            "sex": self.choice("MF"),
            "issue_age": age,
            "duration_months": months,
        }

    def fund(self, policy):
        months = policy["duration_months"]
        new = months < 0 or (months == 0 and self.random() < 0.6)
        return policy | {"single_premium" if new else "account_value": self.uniform(2e3, 9e4)}

    def fund_policy(self):
        return self.fund(self.life()) | self.some(
            annual_premium=self.uniform(0, 5000),
            premium_years=self.randint(2, 15),
            credited_rate=self.rate(),
            guaranteed_rate=self.rate(0, 0.03),
            guarantee_months=self.randint(0, 60),
            valuation_rate=self.rate(0.02, 0.05),
        )

    def deferred_annuity(self):
        plan = (
            self.fund_plan(0.1)
            | self.costs()
            | {"reserve": self.choice(["account_value", "cash_value", "carvm", "carvm"])}
        )
        plan |= {"valuation_rate": self.rate()} if plan["reserve"] == "carvm" else {}
        plan |= self.some(free_withdrawal=0.1) if "surrender_charges" in plan else {}
        plan["lapses"] |= {"base": "vm22"} if self.random() < 0.3 else {}
        plan |= self.some(
            mortality=self.mortality(),
            withdrawals=self.by_year(0, 0.2),
            premium_persistency=[1, 0.8, 0.7, 0.5, 0.45, self.choice([0, 0.4])],
            market_value_adjustment=self.some(limit=self.rate(), margin=0.005),
            annuitisation={"rates": self.by_year(0, 0.05)} | self.some(years=15, guaranteed_rate=0.04),
        )
        return random_annuities.guaranteed_terms(self, plan), lambda: random_annuities.guaranteed_policy(self)

    index_linked_annuity = random_annuities.index_linked_annuity

    def universal_life(self):
        basis = self.choice(["account_value", "annual_premium", "face_amount"])
        plan = self.fund_plan(0.03 if basis == "face_amount" else 0.6) | self.costs(at_issue_per_1000=2)
        plan |= {"surrender_charge_basis": basis} if "surrender_charges" in plan else {}
        plan |= {
            "mortality": self.mortality(),
            "reserve": self.choice(["account_value", "cash_value", "crvm"]),
        }
        if plan["reserve"] == "crvm":
            plan |= {"valuation_rate": self.rate()} | self.some(valuation_mortality=self.mortality())
        plan["lapses"] |= self.some(selection=self.random())
        plan |= self.some(cost_of_insurance=self.mortality(), load=self.by_year(0, 0.2), fee=90)
        plan |= self.some(suspension=self.formula(), death_benefit="increasing", corridor=False)
        return plan, lambda: self.fund_policy() | {"face_amount": self.choice([3e4, 2e5, 1e6])}

    def traditional_life(self):
        cover = self.choice(["whole_life", "endowment", "term"])
        plan = {"cover": cover, "mortality": self.mortality(), "valuation_rate": self.rate(0.02, 0.045)}
        plan |= (
            self.costs(at_issue_per_1000=2)
            | self.premium_terms()
            | {"lapses": {"base": self.by_year(0, 0.15)}}
        )
        plan |= self.some(
            valuation_mortality=self.mortality(), reserve=self.choice(["net_level", "cash_value"])
        )
        plan |= self.some(premium_years=self.randint(1, 20))
        plan |= {"term_years": self.randint(5, 15)} if cover != "whole_life" else {}
        plan |= self.some(cash_value_rate=self.rate(0.04, 0.06)) if cover != "term" else {}
        if self.random() < 0.5:
            plan |= {"dividend_rate": self.crediting(), "market_rate": self.market_rate()}
            plan |= {"lapses": self.formula(charged=False) | self.some(shock_at_first_cut=0.1)}
            plan |= self.some(dividends_per_1000=self.by_year(0, 3))
        if cover == "term" and self.random() < 0.8:
            plan |= {"renewal_premiums": [4, 4.5, 5.5]}
            plan["lapses"] |= {"shock": self.uniform(0.3, 0.9)}
        plan["lapses"] |= self.some(selection=self.random())

        def policy():
            row = self.life() | {"face_amount": self.uniform(1e4, 1e6)}
            row |= {"annual_premium": self.choice([0, *[row["face_amount"] * self.rate()] * 6])}
            row |= self.some(
                reserve=500, valuation_rate=self.rate(0.02, 0.045), premium_years=self.randint(1, 20)
            )
            row |= self.some(credited_rate=self.rate(), guarantee_months=self.randint(0, 20))
            return row | (self.some(term_years=self.randint(3, 15)) if cover != "whole_life" else {})

        return plan, policy

    def payout_annuity(self):
        plan = self.costs(yearly=False) | {
            "valuation_rate": self.rate(),
            "payment_frequency": self.choice([1, 2, 4, 12]),
        }
        plan |= self.some(mortality=self.mortality(), valuation_mortality="2012_iam")
        plan["expenses"] |= {"per_death": 120}
        plan |= random_annuities.payout_terms(self)

        def policy():
            row = self.life() | {"annual_payment": self.uniform(1e3, 5e4)}
            row |= {"single_premium": 2e5} if row["duration_months"] < 0 else self.some(single_premium=2e5)
            row |= self.some(
                payment_increase=0.03, deferral_months=self.choice([0, 7, 60]), certain_years=7.5
            )
            joint = {"joint_issue_age": self.randint(40, 80), "joint_sex": "F"} | self.some(
                survivor_share=0.6
            )
            certain = {"life_contingent": False, "certain_years": self.randint(5, 20)}
            row |= self.choice([{}, joint, joint, certain]) | self.some(valuation_rate=self.rate())
            return random_annuities.payout_form(self, plan, row)

        return plan, policy

    def gic(self):
        plan = self.costs(yearly=False) | {"interest": self.choice(["simple", "compound"])}
        plan |= self.some(withdrawals=self.rate(0, 0.2), valuation_rate=self.rate())
        plan = random_annuities.funding_terms(self, plan)

        def policy():
            row = self.fund(self.life()) | {
                "credited_rate": self.rate(),
                "term_years": self.choice([3, 6.5, 10, 15]),
            }
            return row | self.some(valuation_rate=self.rate(), floating_margin=self.rate(0, 0.01))

        return plan, policy


PRODUCTS = (
    "deferred_annuity",
    "universal_life",
    "traditional_life",
    "payout_annuity",
    "gic",
    "index_linked_annuity",
)
A_SPREAD = 0.008


def random_plan(product, seed, count=4):
    """A plan, its policies, the study's other keys, and a path's shifts by year."""
    draw = Draw(f"{product} {seed}")
    plan, policy = getattr(draw, product)()
    step = ("quarterly", "annual", "monthly")[seed % 3]
    keys = {"projection.step": step, "projection.years": 6 if step == "monthly" else 12}
    keys |= {"projection.new_business": True, "spreads.current": {"A": A_SPREAD}}
    keys |= {"inflation": {"rate": 0.01, "treasury_share": 0.5}, "tax.rate": 0.21}
    keys |= {
        "multipliers": draw.some(lapse=draw.uniform(0.5, 1.1), mortality=draw.uniform(0.8, 1.3), expense=1.2)
    }
    keys |= {"projection.ending": "surrender" if draw.random() < 0.25 else "wind_up"}
    keys |= {"projection.benefit_timing": "step_end" if draw.random() < 0.25 else "monthly"}
    shifts = {str(year): draw.uniform(-0.045, 0.04) for year in (0, 1, 3, 4, 7, 10)}
    if product == "index_linked_annuity":
        path = {"move": draw.uniform(-0.3, 0.1), "growth": [draw.uniform(-0.25, 0.3) for _ in range(12)]}
        keys |= {"equity.paths": ["own"], "equity.custom.own": path}
    return {"product": product} | plan, [policy() for _ in range(count)], keys, shifts
