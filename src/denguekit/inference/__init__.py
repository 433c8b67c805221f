"""Models meet counts: fits, forecasts, and tests of forecasts on the past."""
