"""river's drift detectors as charts."""
