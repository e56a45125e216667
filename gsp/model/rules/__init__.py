"""The rules that an instance may have. `rule` says what one is."""
