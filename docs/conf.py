"""Configures the site that ``make docs`` builds from this folder."""

from markovrel import __version__

project = "markovrel"
release = __version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

# The pages are plain Markdown, so that they also read well in the repository.
myst_heading_anchors = 3
smartquotes = False

default_role = "literal"
autodoc_default_options = {"inherited-members": "BaseException, tuple"}
autodoc_member_order = "groupwise"
autodoc_typehints = "none"
napoleon_google_docstring = False
# As a plain list. Sphinx would link each field to any other class's field of that name.
napoleon_custom_sections = [("Attributes", "params_style")]
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"markovrel {release}"
html_copy_source = False
html_show_copyright = False
