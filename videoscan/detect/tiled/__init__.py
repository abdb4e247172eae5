"""FastMUOD for each tile of the picture. docs/method.md explains how the parts fit."""
