"""How the confidence model is fitted. See README.md."""
