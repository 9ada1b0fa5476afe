"""The Django project, its apps and the `plumbline` command."""
