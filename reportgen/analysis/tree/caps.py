"""Where the analysis of a large tree stops short. The user is told of each, by a warning or in the Basis."""

MOST_GATES = 200  # above this, only the targets among the gates get figures
MOST_TARGETS = 100  # that get importances and cut sets
MOST_CHAINS = 200  # of consequences
MOST_CROSSED = 100  # scenarios that are held against one another, since their pairs grow with the square
CONTENDERS = 15  # the root causes whose chance of ranking first is found
# Cut sets are found by the product of their causes' averages. Tested causes change that order, so more are looked at.
CANDIDATES = 5  # for each that is listed
