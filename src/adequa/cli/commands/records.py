"""adequa verify, mark-final, unlock, remove and strip-personal."""

import sys
from typing import Annotated

import typer

from adequa.cli.commands.run import RunId
from adequa.cli.options import RESULTS, AsJson, Out
from adequa.cli.output import print_json, print_table, say
from adequa.engine.errors import InputError, RunError

Name = Annotated[str, typer.Option("--name", metavar="NAME", help="Who is doing this.")]
Note = Annotated[str, typer.Option("--note", metavar="TEXT", help="Why, for the run's history.")]
Yes = Annotated[bool, typer.Option("--yes", help="Do not ask first.")]
DryRun = Annotated[bool, typer.Option("--dry-run", help="Only list what would go.")]


def verify(
    run_id: Annotated[
        str | None, typer.Argument(metavar="[RUN]", help="A run's id, or the start of it. By default all.")
    ] = None,
    project: Annotated[
        bool, typer.Option("--project", help="Also project every scenario again, and compare the results.")
    ] = False,
    add_checksums: Annotated[
        bool, typer.Option("--add-checksums", help="Give checksums to sound runs that have none.")
    ] = False,
    out: Out = RESULTS,
    as_json: AsJson = False,
) -> None:
    """Check the files of a run, or of the whole folder, against their checksums."""
    from adequa.tasks.stages.verifying import verify_run, warehouse_damage
    from adequa.tasks.storage.folder import damage
    from adequa.tasks.storage.folder.run_folder import find_run, list_runs

    named, found = find_run(out, run_id), []
    for run in list_runs(out) if run_id is None else [named]:
        if add_checksums and not (before := verify_run(run)).checksummed and not before.damage:
            with run.held():
                damage.add_checksums(run)
        found.append(verify_run(run, project))
    warehouse = warehouse_damage(out) if run_id is None else []
    faults = [f"Run {one.run_id} is damaged." for one in found if one.damage]
    faults += [f"Run {one.run_id} does not tie." for one in found if one.ties is False]
    faults += ["The warehouse is not as it was published. Use `adequa rebuild`."] if warehouse else []
    if as_json:
        print_json({"sound": not faults, "runs": list(map(vars, found)), "warehouse": warehouse})
    else:
        for one in found:
            lines = [f"{entry['file']} {entry['problem']}." for entry in one.damage] + one.notes
            lines += [f"Other code made it. {one.install}"] if one.install else []
            state = "is DAMAGED" if one.damage else "is intact" if one.checksummed else "shows no damage"
            say("\n  ".join([f"Run {one.run_id} {state}.", *lines]))
        for line in warehouse:
            say(line)
    if faults:
        raise RunError(" ".join(faults))


def mark_final(name: Name, note: Note, run_id: RunId = None, out: Out = RESULTS) -> None:
    """Lock a complete run, so that it cannot be rerun over or removed."""
    from adequa.tasks.storage import retention
    from adequa.tasks.storage.folder.run_folder import find_run

    run = find_run(out, run_id)
    say("\n".join([f"Run {run.run_id} is final.", *retention.mark_final(run, name, note)]))


def unlock(name: Name, note: Note, run_id: RunId = None, out: Out = RESULTS) -> None:
    """Take the mark off a final run. Its history keeps both."""
    from adequa.tasks.storage import retention
    from adequa.tasks.storage.folder.run_folder import find_run

    run = find_run(out, run_id)
    say("\n".join([f"Run {run.run_id} is unlocked.", *retention.unlock(run, name, note)]))


def remove(
    run_ids: Annotated[
        list[str] | None, typer.Argument(metavar="[RUN]...", help="The runs to remove.")
    ] = None,
    keep: Annotated[
        int | None,
        typer.Option(min=1, metavar="N", help="Keep the latest N, the latest N complete, and final runs."),
    ] = None,
    yes: Yes = False,
    dry_run: DryRun = False,
    out: Out = RESULTS,
) -> None:
    """Delete runs for good, from the results folder and the warehouse."""
    from adequa.tasks.storage.folder.history import refuse_final
    from adequa.tasks.storage.folder.run_folder import find_run
    from adequa.tasks.storage.retention import beyond_the_latest
    from adequa.tasks.storage.summary import summarise
    from adequa.tasks.storage.warehouse.upkeep import remove_runs

    if bool(run_ids) == (keep is not None):
        raise InputError("Name the runs to remove, or give --keep N.")
    find_run(out)
    named = list(dict.fromkeys(find_run(out, name) for name in run_ids or []))
    runs = beyond_the_latest(out, keep) if keep else named
    if not runs:
        say("Removed: nothing.")
        return
    for run in runs:
        refuse_final(run.path)
    rows = [(one.run_id, one.name, one.valuation_date, one.status) for one in map(summarise, runs)]
    print_table(["Run", "Study", "Valuation date", "Status"], rows, "To be removed")
    if _agreed("Delete them for good?", yes, dry_run):
        notices = remove_runs(out, runs)
        say("\n".join([f"Removed: {', '.join(run.run_id for run in runs)}.", *notices]))


def strip_personal(
    run_ids: Annotated[
        list[str] | None, typer.Argument(metavar="[RUN]...", help="The runs to strip. By default all.")
    ] = None,
    columns: Annotated[
        list[str] | None,
        typer.Option(
            "--column", metavar="HEADING", help="Take this column out too. policy_id replaces all ids."
        ),
    ] = None,
    yes: Yes = False,
    dry_run: DryRun = False,
    out: Out = RESULTS,
) -> None:
    """Take names, tax ids and other personal values out of stored runs, for good."""
    from adequa.tasks.storage.folder.history import refuse_final
    from adequa.tasks.storage.folder.run_folder import find_run, list_runs
    from adequa.tasks.storage.stripping.runs import plan_runs, strip_runs

    find_run(out)
    runs = [find_run(out, name) for name in run_ids or []] or list_runs(out)
    plans = plan_runs(out, runs, columns or [])
    unread = {run.run_id for run in runs if run.frozen.exists()} - {plan.run.run_id for plan in plans}
    for plan in plans:
        kept = f" Kept, since the study names them: {', '.join(plan.kept)}." if plan.kept else ""
        say(f"Run {plan.run.run_id}. {plan if plan else 'Nothing is to be taken out.'}{kept}")
    plans = list(filter(None, plans))
    for plan in () if dry_run else plans:
        refuse_final(plan.run.path)
    if plans and _agreed("Take them out for good?", yes, dry_run):
        notices = strip_runs(out, plans)
        say("\n".join([f"Stripped: {', '.join(plan.run.run_id for plan in plans)}.", *notices]))
    if unread:
        raise RunError(
            f"Not stripped, since they are damaged: {', '.join(sorted(unread))}. See `adequa verify`."
        )


def _agreed(question: str, yes: bool, dry_run: bool) -> bool:
    """Only a person at a terminal is asked. A script goes on."""
    if dry_run:
        say("Nothing was changed.")
    elif not yes and sys.stdin is not None and sys.stdin.isatty() and not typer.confirm(question, err=True):
        raise RunError("Nothing was changed.")
    return not dry_run


COMMANDS = {
    "verify": verify,
    "mark-final": mark_final,
    "unlock": unlock,
    "remove": remove,
    "strip-personal": strip_personal,
}
