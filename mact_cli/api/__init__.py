"""Every public call. `mact_cli` loads each on first use."""
