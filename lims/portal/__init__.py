"""The pages. They read through selectors and write through services, and decide nothing themselves."""
