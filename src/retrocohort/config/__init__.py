"""Settings, checked at load. Every cluster job imports these, so they import no numerics."""
