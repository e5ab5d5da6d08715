# A prior from many generated graphs, corrected online.
_target_: nolt.learners.scout.Scout
prior: true  # false for none, or the path of your own
ridge: 200.0  # how firmly the prior is held
memory: 400  # probes after which a sample's weight is 1/e
refit_every: 16  # 0 learns nothing online
roam: 1.0  # the lean toward fresh regions; 0 is greedy
shortlist: 48  # null scores every candidate
