# Nodes that carry the reward's label, without edges: the examples that a search starts from.
_target_: nolt.sampling.TargetSampler
count: 3
label: ${oc.select:reward.label,null}
