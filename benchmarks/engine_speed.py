"""The whole engine on one thread, beside its peers and the bare loop."""

import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import bare_loop
import peers
from basic_term import adequa_basic_term
from targets import Target

from adequa.engine.projection import project
from adequa.tasks.examples.sample.company import write_sample
from adequa.tasks.inputs.gathering import extract_inputs
from adequa.tasks.inputs.group.cells import group_inputs
from adequa.tasks.projection.projector import Projector
from adequa.tasks.scenarios.catalogue import list_scenarios
from adequa.tasks.study.study import load_study

LANES = 256


def _alone(function):
    """In a process of its own, so that its memory is given back."""
    with ProcessPoolExecutor(1, get_context("spawn")) as process:
        return process.submit(function).result()


def _projector(path: Path, cells: int, ending: str = "wind_up"):
    """Without a run-off, every lane takes the same steps, so the live records can be counted."""
    study = load_study(path, {"grouping.cells": cells, "projection.ending": ending})
    inputs = group_inputs(study, extract_inputs(study))
    return Projector(study, inputs), list_scenarios(study, inputs.curve)


def _seconds(projector, scenarios, scenario_set: str = "c3") -> float:
    chosen = [scenario for scenario in scenarios if scenario.scenario_set == scenario_set][:LANES]
    company, batch, times = projector.model(chosen[0]).company, projector.batch(chosen), []
    for _ in range(3):
        start = time.perf_counter()
        assert not project(company, batch).faults
        times.append(time.perf_counter() - start)
    return min(times)


def against_peers(reference: Path) -> list[Target]:
    projector, scenarios = _projector(reference, 5_000)
    expected, drawn = _seconds(projector, scenarios), _seconds(projector, scenarios, "joint")
    run_off = _seconds(*_projector(reference, 5_000, "value"))
    segments = projector.model().company.segments
    live = sum(segment.live_records for segment in segments)
    repeated = (len(segments) - 1) * sum(held.live_records for held in segments[0].holdings)
    ours, floor = 1e9 * expected / (live * LANES), bare_loop.nanoseconds()
    rows = [
        Target("Adequa, ns for a live record, step and scenario", ours, at_most=10),
        Target("  counting a holding that three segments share only once", ours * live / (live - repeated)),
        Target("Bare loop, ns", floor),
        Target("Adequa against the bare loop, times", ours / floor, at_most=5),
        Target("A lane of bond-by-bond defaults against expected ones, times", drawn / expected, at_most=2),
        Target("With the run-off after the horizon against without, times", run_off / expected),
    ]
    for name, peer in (
        ("CashValue_ME_EX4", peers.cash_value),
        ("heavylight", peers.protection),
        ("BasicTerm_ME", peers.basic_term),
    ):
        seconds, records = _alone(peer)
        theirs = 1e9 * seconds / records
        rows += [
            Target(f"{name}, ns", theirs),
            Target("  Adequa is faster by", theirs / ours, at_least=50 * (peer is peers.cash_value)),
        ]
    one, many = adequa_basic_term()
    return [
        *rows,
        Target("BasicTerm_ME's policies in lifelib, s", seconds),
        Target("  in Adequa: building the model and one scenario, s", one),
        Target("  in Adequa: each scenario of a batch, s", many),
    ]


def scaling(folder: Path) -> list[Target]:
    """Each pair keeps the other side of the balance sheet small, so that it does not flatter the ratio."""
    holdings = [_seconds(*_projector(write_sample(folder / f"h{n}", n, 200), 200)) for n in (10_000, 100_000)]
    policies = write_sample(folder / "cells", 100, 500_000)
    cells = [_seconds(*_projector(policies, count)) for count in (5_000, 50_000)]
    return [
        Target("100,000 holdings against 10,000, times", holdings[1] / holdings[0], at_most=11),
        Target("50,000 cells against 5,000, times", cells[1] / cells[0], at_most=11),
    ]
