"""Methods from the four companion papers."""
