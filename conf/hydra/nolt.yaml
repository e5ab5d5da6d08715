run:
  dir: outputs/${now:%Y-%m-%d}/${now:%H-%M-%S-%f}
sweep:
  # Both names follow from the overrides alone, so the same command resumes the same sweep.
  dir: outputs/sweeps/${folder_name:}
  subdir: ${folder_name:}
output_subdir: null
job:
  name: nolt
  chdir: false
help:
  app_name: nolt
  template: |
    nolt learns which node of a hidden network to query next.

      nolt learner=htr graph=cora                    simulate a strategy on a graph
      nolt graph=file graph.path=edges.csv           ... on your own graph
      nolt -m learner=htr,linear graph=bter,cora     sweep over choices or values
      nolt crawl --help                              crawl a live API
      nolt status store=crawl.db                     where a crawl stands
      nolt export --help                             a crawl's files, also with pseudonyms
      nolt forget --help                             remove a person from a crawl
      nolt screen --help                             label papers as a crawl finds them
      nolt suggest --help                            which nodes to query next
      nolt train --help                              train a learner, to use with checkpoint=FILE
      nolt benchmark --help                          rank a learner among the baselines
      nolt report --help                             figures and a page from run folders

    Choices, picked as group=name. For a class of your own, add group._target_=module.Class instead.

    $APP_CONFIG_GROUPS
    Keys, set as key=value. Add a choice to see its own, as in: nolt learner=htr --help

    $CONFIG
    hydra.run.dir=FOLDER names the run folder, and hydra.sweep.dir=FOLDER a sweep's.
    --config-dir FOLDER adds your own configs. --hydra-help lists launchers and other flags.
