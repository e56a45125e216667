"""A_GSP, the ant system of Cancela, Robledo and Viera.

`docs/agsp.md` maps the article to these files.
"""
