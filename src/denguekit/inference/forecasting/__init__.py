"""Forecasts of case counts. What is said at an origin rests on the periods up to it alone."""
