"""The collector test: from a recording to the parameters of ISO 9806, with no claim to comply."""
