"""From a job file to its instances, settings and numbered runs."""
