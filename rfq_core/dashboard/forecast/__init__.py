"""The Forecast page. It needs the data alone, and no fit."""
