"""Makes a process behave as a later release would, whose default tax rate is 28%."""

from pathlib import Path

from adequa.tasks.study.basis import Tax
from adequa.tasks.study.frozen_defaults import declared_defaults
from adequa.tasks.study.study import Study
from support.tiny_company import concluded_run


def raise_default_tax():
    Tax.model_fields["rate"].default = 0.28
    Tax.model_rebuild(force=True)
    Study.model_fields["tax"].default = Tax()
    Study.model_rebuild(force=True)
    declared_defaults.cache_clear()


def add_later_run():
    """Run the study of the working folder, under the id `later`."""
    run = concluded_run(Path("study.toml"), Path("results"))
    run.path.rename(run.path.with_name("later"))
