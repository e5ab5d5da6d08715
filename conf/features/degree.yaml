# Observed degree alone.
_target_: nolt.features.degree.DegreeFeatures
