site_name: boilrig
site_dir: build/site
use_directory_urls: false    # the site also opens from a folder, with no server
strict: true
theme:
  name: readthedocs
  highlightjs: false         # it would be fetched from the internet
validation:
  absolute_links: warn
  anchors: warn
  unrecognized_links: warn
