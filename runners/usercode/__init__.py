"""A user's code as part of a campaign.

`finding` lists its files without running any, `copies` stores them in the output folder, and
`staging` chooses between the user's files and the copy. `versions` says which hash the rows get.
"""
