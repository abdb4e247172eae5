"""The paper's simulation study, run again beside its published figures."""
