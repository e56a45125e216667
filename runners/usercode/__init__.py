"""A user's code as part of a campaign.

`finding` lists its files without running any, `copies` stores them in the output folder, and
`staging` lays a copy out where the runs are made. `versions` says which hash the rows get.
"""
