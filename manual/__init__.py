"""Scripts that make the generated parts of the manual. CONTRIBUTING.md says when to run each."""
