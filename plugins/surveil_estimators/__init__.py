"""The built-in estimators. They use only the public plugin API."""
