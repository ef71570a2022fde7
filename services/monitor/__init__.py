"""The monitor. `engine` is its whole logic; live, replay and `check` differ only in the feeding."""
