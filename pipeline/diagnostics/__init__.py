"""Every warning and note, in one module for each subject. docs/architecture.md says how to add one."""
