"""Charts, readouts and figures that the dashboard and the report share."""
