# The checks of .ci/run. They use the tools of the active environment, so no hook downloads anything.
default_install_hook_types: [pre-commit, pre-push]
default_stages: [pre-commit]
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: ruff check --force-exclude
        language: system
        types_or: [python, pyi, jupyter]
      - id: ruff-format
        name: ruff format
        entry: ruff format --check --force-exclude
        language: system
        types_or: [python, pyi, jupyter, markdown]
      - id: lint-imports
        name: lint-imports
        entry: lint-imports
        language: system
        files: ^(csimaging/|pyproject\.toml$)
        pass_filenames: false
      - id: mypy
        name: mypy
        entry: mypy
        language: system
        files: ^(csimaging/|pyproject\.toml$)
        pass_filenames: false
      # These take minutes, so they wait for a push.
      - id: mkdocs
        name: mkdocs build
        entry: mkdocs build --strict
        language: system
        always_run: true
        pass_filenames: false
        stages: [pre-push]
      - id: pytest
        name: pytest
        entry: pytest -n auto
        language: system
        always_run: true
        pass_filenames: false
        stages: [pre-push]
