"""Users' own algorithms: a Python function or an external command.

`entries` checks what a job says, without running anything. In a worker, `commands` and `functions`
run the code in another process, and `judging` checks what comes back.
"""
