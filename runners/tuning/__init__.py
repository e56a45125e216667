"""`gsp tune`.

In `race`, `proposals` come from Optuna and `estimates` say which to drop; `session` makes the runs.
"""
