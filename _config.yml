title: "cdarn: networks that remember"
author: the cdarn developers
copyright: "2026"
only_build_toc_files: false
exclude_patterns: ["book/*.ipynb"]

repository:
  url: ""  # found when the book is built, by book/companion/launch.py

parse:
  myst_enable_extensions: [colon_fence, dollarmath, deflist]

sphinx:
  recursive_update: true
  extra_extensions:
    [sphinx.ext.autodoc, sphinx.ext.autosummary, sphinx.ext.napoleon, sphinx-mathjax-offline]
  local_extensions:
    companion.website: book
  config:
    include_patterns: ["book/**"]
    # companion.website runs each page, and hands it on as a finished notebook.
    nb_execution_mode: "off"
    nb_custom_formats:
      .md: [nbformat.reads, {as_version: 4}]
    nb_output_stderr: error
    nb_render_markdown_format: myst
    nb_code_prompt_show: Show the code
    nb_code_prompt_hide: Hide the code
    autosummary_generate: false
    autodoc_typehints: none
    autodoc_member_order: bysource
    napoleon_use_ivar: true
    napoleon_use_param: false
    napoleon_use_rtype: false
    default_role: code
    html_static_path: [book/_static]
    html_css_files: [book.css, explorer.css]
    html_js_files: [explorer.js]
    html_theme_options:
      navbar_persistent: []
