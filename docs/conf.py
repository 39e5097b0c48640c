"""Configures the site that ``make docs`` builds from this folder."""

from markovrel import __version__

project = "markovrel"
release = __version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

# The pages are plain Markdown, so that they also read well in the repository.
myst_heading_anchors = 3
smartquotes = False

default_role = "py:obj"
autodoc_member_order = "groupwise"
autodoc_typehints = "none"
napoleon_google_docstring = False
# Otherwise a field is listed twice: from "Attributes" and from the class itself.
napoleon_use_ivar = True
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"markovrel {release}"
html_copy_source = False
html_show_copyright = False
