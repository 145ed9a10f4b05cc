"""What a cell may ask of a method beyond the plain SIS process."""

from enum import Flag, auto


class Feature(Flag):
    NONE = 0
    DIRECTION = auto()
    ABSOLUTE = auto()  # asked in discrete time only; in continuous time these are just the rates
    NODE_RATES = auto()
    EPSILON = auto()
    IMMUNITY = auto()
    CHOSEN_START = auto()
    WAITING_TIMES = auto()
    TEMPORAL = auto()
    LIMITED_CONTACTS = auto()
    REINFECTION = auto()


_WORDS = {
    Feature.DIRECTION: "directed links",
    Feature.ABSOLUTE: "absolute probabilities",
    Feature.NODE_RATES: "recovery rates that differ between nodes",
    Feature.EPSILON: "infection from outside",
    Feature.IMMUNITY: "immune nodes",
    Feature.CHOSEN_START: "a chosen start",
    Feature.WAITING_TIMES: "non-exponential waiting times",
    Feature.TEMPORAL: "temporal networks",
    Feature.LIMITED_CONTACTS: "finite `contacts`",
    Feature.REINFECTION: "reinfection",
}


def name_features(features: Feature, conjunction: str) -> str:
    return f" {conjunction} ".join(_WORDS[feature] for feature in features)
