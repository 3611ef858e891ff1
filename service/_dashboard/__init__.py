"""The dashboard and the report. Both draw a `Sheet` with the scripts in static/."""
