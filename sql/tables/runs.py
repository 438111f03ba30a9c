"""Runs, their scenarios, and how far each got."""

from adequa.sql.declare import day, flag, moment, run_table, text, whole

RUNS = run_table(
    "runs",
    "One row for each run.",
    text("name", "The name of the study"),
    day("valuation_date", "The date at which the projection starts"),
    text("status", "running, complete or incomplete. Only a complete run has a verdict and tail measures"),
    moment("started_at", "When the run was first started"),
    whole("scenario_count", "count", "Scenarios that the study asks for"),
    whole("complete_count", "count", "Scenarios that have results"),
    text("error", "What stopped the run, if it was not the failure of a scenario"),
    text("study_file", "Where the study was read from"),
    text("study", "The keys that the study stated, in JSON, with any overrides"),
    text("seeds", "Every seed of the study by its key, defaults included, in JSON"),
    text("versions", "The versions of Adequa, Python and the numerical libraries, in JSON"),
    text("code_hash", "A digest of the code and reference tables that computed the results"),
    text(
        "resolved_study", "The value of every key, defaults included, for base and each sensitivity, in JSON"
    ),
    text("code_commit", "The Git commit of Adequa, with +changes if its checkout had any"),
    text("libraries", "The version of every installed library, in JSON"),
    whole("format_version", "number", "The format of the run's files"),
    flag("is_final", "Whether the run is marked final"),
)

RUN_HISTORY = run_table(
    "run_history",
    "What has been done to a run since it was made.",
    whole("number", "number", "The order of the events, from 1"),
    moment("done_at", "When it was done"),
    text("event", "final, unlocked, stripped, checksummed, or other_code if a rerun accepted other code"),
    text("name", "Who marked or unlocked the run"),
    text("note", "Their note, or what Adequa did"),
    key="number",
)

SCENARIOS = run_table(
    "scenarios",
    "Every scenario that a run asks for.",
    text("scenario", "The scenario's name, unique within the run"),
    text("scenario_set", "The set that it belongs to"),
    text("basis", "base, or the name of a sensitivity or of a test of the treaties"),
    text("path", "The path of interest rates that it follows"),
    whole("trial", "number", "The trial of bond-by-bond defaults. Null for expected defaults"),
    text("default_scenario", "The scenario of default rates. Null for the study's own rates"),
    flag("deterministic", "Whether it is stated, and not drawn at random"),
    flag("in_verdict", "Whether the verdict tests it"),
    text("index_path", "The path of the equity index: a name, or (random). Null if nothing follows it"),
    key="scenario",
)

SCENARIO_STATUS = run_table(
    "scenario_status",
    "How each scenario of a run ended.",
    text("scenario", "The scenario"),
    text("status", "complete, failed or missing"),
    whole("attempts", "count", "Times that it was projected to a result or an error, reruns included"),
    text("error", "Why the last attempt failed"),
    key="scenario",
)
