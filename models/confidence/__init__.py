"""Fits the model that the package ships as confidence/model.json."""
