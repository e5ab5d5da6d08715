# The keys and their defaults are those of ReviewSettings (nolt/crawl/settings.py) and ScreenKeys.
defaults:
  - crawl
  - _self_
  - override reward: target
