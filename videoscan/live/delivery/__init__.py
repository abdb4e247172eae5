"""Carries a watch's lines to a webhook or an MQTT broker, without ever holding it up."""
