"""Fits the model that the package ships as track/model.json."""
