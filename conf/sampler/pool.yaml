# A whole search result, of which one target and one other node are known.
_target_: nolt.sampling.PoolSampler
label: ${oc.select:reward.label,null}
