"""Runs processes under limits, and leaves none behind.

A launcher gives each run to its `Runner`. For each try, the runner starts a `ProcessTree`, and a
`Monitor` waits for that while it checks the `Limits`. So that a run can outlive the study, the
runner is sent to a process of its own, the `Supervisor`, which notes the outcome in a `Receipt`.

Every worker starts a supervisor, so nothing here imports pydantic, Jinja or NumPy.
"""
