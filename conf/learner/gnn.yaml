# A graph network over each candidate's neighbourhood. It gains from nolt train.
_target_: nolt.learners.gnn.GNN
hidden: 32  # width of the layers
step_size: 0.015
batch_size: 32  # remembered probes in one gradient step
memory: 1000  # probes that are remembered
train_every: 2  # probes between gradient steps; 0 learns nothing online
