"""The names that scripts give to `Tinfoil.prepare`. Bakehouse has no server behind them."""


class CookerFeatures:
    HOB_EXTRA_CACHES = 0
    BASEDATASTORE_TRACKING = 1
    SEND_SANITYEVENTS = 2
    RECIPE_SIGGEN_INFO = 3
    SKIP_FRAGMENTS = 4
