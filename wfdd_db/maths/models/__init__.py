"""Models outside memory: as stored bytes, and as scikit-learn's estimators."""
