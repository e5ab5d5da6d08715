# The sweeps of scripts/reproduce at each size. A line is an experiment of conf/experiment/ and its
# overrides. After "|" come the other experiments that use the same runs, so that none is made twice.
paper:
  sweeps:
    - &experiments
      - data
      - rewards graph=ba,bter,cora,hepth,enron,caida learner=htr | error weights lfr search walk node2vec distance
      - rewards graph=ba,bter,cora,hepth,enron,caida learner=linear,high_degree,high_degree_jump,low_degree,random | lfr walk node2vec
      - rewards graph=ba,bter,cora,hepth,enron,caida learner=knn_ucb
      - rewards graph=er,regular,higgs
      - error sampler.fraction=0.025,0.05,0.075,0.1
      - distance learner.distance=printed
      - walk sampler=walk
      - node2vec features=node2vec
      - node2vec features=node2vec features.warm_start=false features.refresh_growth=0.03 features.step_size=0.025
      - lfr | search
    - search exploration.epsilon=0.0 exploration.decay=true
    - search exploration.epsilon=0.1,0.2,0.3,0.4
    - search graph=lfr graph.mu=0.0,0.1,0.2,0.3,0.4,0.5,0.6,0.7 graph.gamma=2.0,2.25,2.5,2.75,3.0,3.25,3.5 exploration.epsilon=0.0 exploration.decay=true
    - search graph=lfr graph.mu=0.0,0.1,0.2,0.3,0.4,0.5,0.6,0.7 graph.gamma=2.0,2.25,2.5,2.75,3.0,3.25,3.5 exploration.epsilon=0.1,0.2,0.3,0.4

docs:
  sweeps:
    - *experiments
    - search graph=lfr graph.mu=0.0,0.1,0.2,0.3,0.4,0.5,0.6,0.7 graph.gamma=2.0,2.25,2.5,2.75,3.0,3.25,3.5 learner.k=ln exploration.epsilon=0.0,0.1,0.2,0.4 exploration.decay=true
    - search graph=lfr graph.mu=0.0,0.1,0.2,0.3,0.4,0.5,0.6,0.7 graph.gamma=2.0,2.25,2.5,2.75,3.0,3.25,3.5 learner.k=1,4,16 exploration.epsilon=0.3 exploration.decay=true
    - search graph=lfr graph.mu=0.0,0.1,0.2,0.3,0.4,0.5,0.6,0.7 graph.gamma=2.0,2.25,2.5,2.75,3.0,3.25,3.5 learner.k=ln exploration.epsilon=0.1,0.2,0.3,0.4 exploration.decay=false
    - search graph=ba,bter,cora,hepth,enron,caida learner.k=ln exploration.epsilon=0.0,0.1,0.2,0.4 exploration.decay=true
    - search graph=ba,bter,cora,hepth,enron,caida learner.k=1,2,4,16,32,log10,log2 exploration.epsilon=0.3 exploration.decay=true
    - search graph=ba,bter,cora,hepth,enron,caida learner.k=ln exploration.epsilon=0.1,0.2,0.3,0.4 exploration.decay=false

quick:
  all: budget=500 trials=3
  sweeps:
    - data graph=ba,bter,cora,caida,hepth budget=1 trials=1
    - rewards graph=er,ba,bter,cora,hepth,caida | error weights lfr search walk node2vec distance
    - error sampler.fraction=0.025,0.05,0.075,0.1
    - distance graph=bter,cora learner.distance=printed
    - walk graph=bter,cora sampler=walk
    - lfr graph.n=3500 graph.mu=0.1,0.4,0.7 graph.gamma=2.0,3.0 trials=2
    - search graph=ba,bter,cora,hepth,caida learner.k=1,ln exploration.epsilon=0.0,0.1 exploration.decay=true trials=2
    - node2vec graph=bter,hepth features=node2vec trials=2
    - node2vec graph=bter features=node2vec features.warm_start=false features.refresh_growth=0.03 features.step_size=0.025 trials=2

tiny:
  all: graph.n=300 budget=70 trials=2
  sweeps:
    - data graph=ba,bter budget=1 trials=1
    - rewards graph=bter | error weights lfr search walk node2vec distance
    - error graph=bter sampler.fraction=0.1
    - distance graph=bter learner.distance=printed
    - walk graph=bter sampler=walk learner=htr
    - node2vec graph=bter learner=linear features=node2vec trials=1
    - lfr graph.mu=0.1 graph.gamma=2.5
    - search graph=bter learner.k=1 exploration.epsilon=0.0,0.3 exploration.decay=true
